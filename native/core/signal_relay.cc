#include "core/signal_relay.h"

#include <poll.h>
#include <signal.h>

#include <cerrno>

#include "core/fd.h"

namespace clpr {
namespace {

constexpr int kCleanupWaitMs = 2000;

std::atomic<Roster*> roster;
std::atomic<int> guardian;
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
  // Process 1 of a container survives an unhandled signal, and must keep its children then.
  if (getpid() != 1 && send_now(guardian, ending, sizeof ending) > 0) {
    wait_ready(guardian, POLLIN, kCleanupWaitMs);
  }
  raise_unhandled(number);
}

void take_over(int number, void (*handler)(int)) {
  struct sigaction current;
  sigaction(number, nullptr, &current);
  // Node's start-up handler for SIGINT and SIGTERM only resets the terminal and dies. It is
  // one-shot, which the handlers behind process.on() never are.
  const bool fatal_anyway = current.sa_handler != SIG_IGN && (current.sa_flags & SA_RESETHAND);
  if (current.sa_handler != SIG_DFL && !fatal_anyway) return;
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
  for (const int number : {SIGHUP, SIGINT, SIGQUIT, SIGTERM}) take_over(number, on_fatal);
}

}  // namespace clpr
