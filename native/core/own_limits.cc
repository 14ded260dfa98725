#include "core/own_limits.h"

#include <fcntl.h>
#include <poll.h>

#include <atomic>
#include <chrono>
#include <cstdio>

#include "core/exit_watch.h"
#include "core/process_info.h"
#include "core/thread.h"

namespace clpr {
namespace {

using Clock = std::chrono::steady_clock;

std::atomic<bool> lifted;

void report_and_die(const std::string& path, const std::string& report) {
  const std::string draft = path + ".limit.tmp";
  const Fd file(open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600));
  if (write(file.get(), report.data(), report.size()) == static_cast<ssize_t>(report.size())) {
    rename(draft.c_str(), path.c_str());
  }
  // The group only if it is this job's own.
  kill(getpgrp() == getpid() ? -getpid() : getpid(), SIGKILL);
}

}  // namespace

void enforce_limits_after(pid_t parent, OwnLimits limits) {
  pthread_detach(start_thread([watch = watch_exit(parent), start = Clock::now(), limits = std::move(limits)] {
    wait_ready(watch.get(), POLLIN, -1);
    for (; !lifted; usleep(limits.bytes ? 10'000 : 50'000)) {
      const std::chrono::duration<double, std::milli> elapsed = Clock::now() - start;
      if (limits.milliseconds > 0 && elapsed.count() > limits.milliseconds) {
        report_and_die(limits.path, limits.time_report);
      }
      if (limits.bytes > 0 && resident_size(getpid()) > limits.bytes) {
        report_and_die(limits.path, limits.memory_report);
      }
    }
  }));
}

void lift_limits() { lifted = true; }

}  // namespace clpr
