#include "core/process_info.h"

#include <signal.h>

#include <cerrno>

namespace clpr {

bool is_alive(pid_t pid) {
  // The zombie test comes first: a zombie that is reaped between the two then fails the second.
  return pid > 0 && !is_zombie(pid) && (kill(pid, 0) == 0 || errno == EPERM);
}

std::vector<ProcessInfo> list_processes() {
  std::vector<ProcessInfo> processes;
  for (const pid_t pid : list_pids()) {
    if (const auto info = inspect_process(pid)) processes.push_back(*info);
  }
  return processes;
}

}  // namespace clpr
