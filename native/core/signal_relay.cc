#include "core/signal_relay.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "core/fd.h"

namespace clpr {
namespace {

constexpr int kCleanupWaitMs = 2000;

std::atomic<Roster*> roster;
std::atomic<int> guardian = -1;
struct sigaction previous[32];

void signal_groups(int number) {
  roster.load()->each([&](const Roster::Slot& slot) {
    if (!slot.shared_group) signal_family(slot.family(), number);
  });
}

// Acts as if our handler were not there.
void raise_unhandled(int number) {
  struct sigaction ours;
  sigaction(number, &previous[number], &ours);
  sigset_t just_this;
  sigemptyset(&just_this);
  sigaddset(&just_this, number);
  pthread_sigmask(SIG_UNBLOCK, &just_this, nullptr);
  raise(number);
  sigaction(number, &ours, nullptr);
}

void on_stop(int number) {
  const int saved = errno;
  // SIGTSTP and not SIGSTOP, so that children can pass it on to theirs.
  signal_groups(number);
  raise_unhandled(number);
  signal_groups(SIGCONT);
  errno = saved;
}

void on_fatal(int number) {
  // The first NUL ends any notice that this signal interrupted.
  const char ending[] = {'\0', kEnding, '\0'};
  if (send_now(guardian, ending, sizeof ending) > 0) wait_ready(guardian, POLLIN, kCleanupWaitMs);
  raise_unhandled(number);
  // Process 1 of a container survives that.
  if (getpid() == 1) _exit(128 + number);
}

// Node's start-up handler for SIGINT and SIGTERM only resets the terminal and dies. It is known by its name,
// whose form differs between systems, or by being one-shot, which macOS does not report.
bool is_fatal_anyway(const struct sigaction& action) {
  if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) return action.sa_handler == SIG_DFL;
  for (const char* name : {"_ZN4node10SignalExitEiP9siginfo_tPv", "_ZN4node10SignalExitEiP9__siginfoPv"}) {
    if (dlsym(RTLD_DEFAULT, name) == reinterpret_cast<void*>(action.sa_sigaction)) return true;
  }
  return action.sa_flags & SA_RESETHAND;
}

void take_over(int number, void (*handler)(int)) {
  struct sigaction current;
  sigaction(number, nullptr, &current);
  if (!is_fatal_anyway(current)) return;
  // Node's handler raises the signal again, and would catch it for ever without the flag that macOS leaves
  // out.
  if (current.sa_handler != SIG_DFL) current.sa_flags |= SA_RESETHAND;
  previous[number] = current;
  struct sigaction ours = {};
  ours.sa_handler = handler;
  ours.sa_flags = SA_RESTART;
  sigaction(number, &ours, nullptr);
}

}  // namespace

void relay_signals(Roster& families, int guardian_socket) {
  roster = &families;
  guardian = guardian_socket;
  take_over(SIGTSTP, on_stop);
  relay_fatal_signals();
}

void relay_fatal_signals() {
  for (const int number : {SIGHUP, SIGINT, SIGQUIT, SIGTERM}) take_over(number, on_fatal);
}

void leave_terminal_alone() {
  atexit(let_go_of_terminal);
  for (const int number : {SIGINT, SIGTERM}) {
    struct sigaction current;
    sigaction(number, nullptr, &current);
    if (is_fatal_anyway(current)) signal(number, SIG_DFL);
  }
}

// Node leaves a descriptor alone once it is another file.
void let_go_of_terminal() {
  for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
    if (!isatty(fd)) continue;
    fflush(nullptr);
    const Fd nothing(open("/dev/null", O_RDWR | O_CLOEXEC));
    if (dup2(nothing.get(), fd) < 0) close(fd);
  }
}

}  // namespace clpr
