#include "core/exit_watch.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>

#include <cstdlib>
#include <cstring>

#include "core/process_info.h"
#include "core/thread.h"

namespace clpr {

Fd watch_exit(pid_t pid) {
  const char* choice = getenv("CLPR_EXIT_WATCH");
  if (!choice || strcmp(choice, "portable") != 0) {
    if (Fd watch = watch_exit_natively(pid)) return watch;
  }
  return watch_exit_portably(pid);
}

bool wait_for_exit(pid_t pid) {
  for (;; poll(nullptr, 0, 20)) {
    siginfo_t info{};
    if (retry([&] { return waitid(P_PID, pid, &info, WEXITED | WNOWAIT); }) < 0) return false;
    if (reports_exit(info)) return true;
  }
}

Fd watch_exit_portably(pid_t pid) {
  auto [watch, held] = make_socket_pair();
  pthread_detach(start_thread([pid, held = std::move(held)] {
    if (wait_for_exit(pid)) return;
    // POSIX cannot wait for another's child, so look again until it ends or the watch is closed.
    const auto first = inspect_process(pid);
    for (auto now = first; now && now->started == first->started; now = inspect_process(pid)) {
      if (wait_ready(held.get(), POLLIN, 20)) return;
    }
  }));
  return std::move(watch);
}

void redirect_output_after(pid_t pid, std::string path) {
  pthread_detach(start_thread([watch = watch_exit(pid), path = std::move(path)] {
    wait_ready(watch.get(), POLLIN, -1);
    Fd log(open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600));
    if (!log) log.reset(open("/dev/null", O_WRONLY | O_CLOEXEC));
    dup2(log.get(), STDOUT_FILENO);
    dup2(log.get(), STDERR_FILENO);
  }));
}

}  // namespace clpr
