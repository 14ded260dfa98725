#pragma once

#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "core/fd.h"
#include "core/roster.h"
#include "core/shared_memory.h"

namespace clpr {

// This process's link to its guardian: a small program that waits for this process to die, in any
// way, and then ends its families and removes its temporary folders. One serves all threads.
class Guard {
 public:
  static Guard& instance();

  // `grace_ms` is the time between the guardian's SIGTERM and its SIGKILL.
  void configure(std::string program, int grace_ms);

  // A slot whose leader is still to be stored. Starts the guardian if none is running.
  Roster::Slot& enrol(pid_t shared_group, uint64_t mark);
  void hand_over(Roster::Slot& slot);

  void add_path(const std::string& path);
  void drop_path(const std::string& path);

 private:
  void ensure_running();
  void notify(Notice notice, const std::string& path = {});

  std::mutex mutex_;
  std::string program_;
  int grace_ms_ = 0;
  Fd roster_fd_;
  std::unique_ptr<Mapping> roster_memory_;
  Roster* roster_ = nullptr;
  Fd socket_;
  pid_t pid_ = 0;
  std::set<std::string> paths_;
};

}  // namespace clpr
