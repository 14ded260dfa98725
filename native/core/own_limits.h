#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>

namespace clpr {

// A limit of 0 means none. Each report is what to leave in `path` when that limit is passed.
struct OwnLimits {
  double milliseconds;
  uint64_t bytes;
  std::string path;
  std::string time_report;
  std::string memory_report;
};

// A parent enforces a job's limits while it lives. After that a thread of the job does, and kills it.
void enforce_limits_after(pid_t parent, OwnLimits limits);

// For a job that has stored its outcome, which a report must not replace.
void lift_limits();

}  // namespace clpr
