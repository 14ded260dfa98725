#include <sys/syscall.h>

#include "core/error.h"
#include "core/exit_watch.h"

namespace clpr {

Fd watch_exit_natively(pid_t pid) {
  constexpr long kPidfdOpen = 434;  // Linux 5.3; the same on every architecture.
  Fd watch(static_cast<int>(syscall(kPidfdOpen, pid, 0)));
  if (!watch && (errno == EMFILE || errno == ENFILE)) fail("pidfd_open");
  return watch;
}

}  // namespace clpr
