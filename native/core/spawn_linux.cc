#include <fcntl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <cstdlib>

#include "core/launch.h"
#include "core/thread.h"

namespace clpr {
namespace {

constexpr long kCloseRange = 436;  // The same on every architecture; missing from older headers.

struct Failure {
  volatile int code = 0;
  const char* volatile step = nullptr;
};

void close_from(int first) {
  if (syscall(kCloseRange, first, ~0U, 0) == 0) return;
  // Before Linux 5.9. Node raises the descriptor limit too high to try each number.
  const int list = open("/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (list < 0) return;
  constexpr int kLengthOffset = 16, kNameOffset = 19;
  alignas(8) char entries[2048];
  for (long size; (size = syscall(SYS_getdents64, list, entries, sizeof entries)) > 0;) {
    for (long at = 0; at < size; at += *reinterpret_cast<unsigned short*>(entries + at + kLengthOffset)) {
      int fd = 0;
      for (char* digit = entries + at + kNameOffset; *digit >= '0'; digit++) fd = fd * 10 + *digit - '0';
      if (fd >= first && fd != list) close(fd);
    }
  }
}

// Runs on the parent's memory and stack, with all signals held back. Gives the step that failed.
[[gnu::noinline]] const char* become(const Command& command, const Launch& launch, pid_t* pid) {
  if (command.grouping == Grouping::kOwnGroup && setpgid(0, 0) < 0) return "setpgid";
  if (command.grouping == Grouping::kOwnSession && setsid() < 0) return "setsid";
  // Until close_from, this child holds the guardian's socket open, so the guardian cannot miss it.
  __atomic_store_n(pid, static_cast<pid_t>(syscall(SYS_getpid)), __ATOMIC_SEQ_CST);

  const int count = static_cast<int>(launch.sources.size());
  for (int target = 0; target < count; target++) {
    const int source = launch.sources[target];
    if (source == kNoDescriptor)
      close(target);
    else if ((source == target ? fcntl(target, F_SETFD, 0) : dup2(source, target)) < 0)
      return "dup";
  }
  close_from(count);
  if (!command.cwd.empty() && chdir(command.cwd.c_str()) < 0) return "cwd";

  struct sigaction by_default = {};
  by_default.sa_handler = SIG_DFL;
  for (int number = 1; number < NSIG; number++) sigaction(number, &by_default, nullptr);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);

  execve(launch.program.c_str(), launch.argv.data(), launch.environment());
  return "exec";
}

[[gnu::noinline]] pid_t fork_and_become(const Command& command, const Launch& launch, pid_t* pid,
                                        Failure* failure) {
  const pid_t child = vfork();
  if (child == 0) {
    failure->step = become(command, launch, pid);
    failure->code = errno;
    _exit(127);
  }
  return child;
}

}  // namespace

char** process_environment() { return environ; }

// vfork, not posix_spawn: that stores the pid only after the program runs, and before glibc 2.34
// it cannot close stray descriptors.
void spawn_program(const Command& command, pid_t* pid) {
  const Launch launch(command);
  Failure failure;
  const SignalBlock block;
  const pid_t child = check(fork_and_become(command, launch, pid, &failure), "fork");
  *pid = failure.step ? 0 : child;
  if (failure.step) {
    retry([&] { return waitpid(child, nullptr, 0); });
    fail(failure.step, failure.code);
  }
}

}  // namespace clpr
