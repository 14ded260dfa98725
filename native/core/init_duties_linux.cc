#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <set>
#include <utility>

#include "core/init_duties.h"
#include "core/process_info.h"

namespace clpr {
namespace {

// Orphans go to the main thread. This flag leaves out the children of other threads, whose loops may be
// blocked.
constexpr int kThisThreadOnly = 0x20000000;  // __WNOTHREAD

pid_t ended_child(idtype_t kind, pid_t pid) {
  siginfo_t info{};
  return waitid(kind, pid, &info, WEXITED | WNOHANG | WNOWAIT | kThisThreadOnly) == 0 ? info.si_pid : 0;
}

}  // namespace

void reap_orphans() {
  if (syscall(SYS_gettid) != getpid()) return;
  static std::set<pid_t>& seen = *new std::set<pid_t>;
  for (const pid_t pid : std::exchange(seen, {})) waitpid(pid, nullptr, WNOHANG | kThisThreadOnly);
  const pid_t first = ended_child(P_ALL, 0);
  if (first == 0) return;
  // On its own, in case /proc is that of another namespace.
  seen.insert(first);
  for (const pid_t pid : list_pids()) {
    if (ended_child(P_PID, pid)) seen.insert(pid);
  }
}

}  // namespace clpr
