#pragma once

#include <signal.h>
#include <sys/types.h>

#include <string>

#include "core/fd.h"

namespace clpr {

// A descriptor that turns readable when the process has ended. It reaps nothing and leaves
// SIGCHLD alone, so other code in this process keeps its own children.
// CLPR_EXIT_WATCH=portable in the environment forces the fallback.
Fd watch_exit(pid_t pid);

// Whether what waitid gave is an end. macOS also reports a child that is only stopped.
inline bool reports_exit(const siginfo_t& info) {
  return info.si_pid != 0 &&
         (info.si_code == CLD_EXITED || info.si_code == CLD_KILLED || info.si_code == CLD_DUMPED);
}

// Blocks until the child has ended, and leaves it to be reaped. False at once if it is not our child.
bool wait_for_exit(pid_t pid);

// The kernel's own way. Gives no descriptor where that is missing or forbidden.
Fd watch_exit_natively(pid_t pid);

// A thread for each process.
Fd watch_exit_portably(pid_t pid);

// When the process has ended, points this process's stdout and stderr at the file.
void redirect_output_after(pid_t pid, std::string path);

}  // namespace clpr
