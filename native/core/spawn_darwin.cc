#include <crt_externs.h>
#include <signal.h>
#include <spawn.h>
#include <sys/syslimits.h>

#include <cstdlib>

#include "core/error.h"
#include "core/launch.h"

namespace clpr {
namespace {

void expect(int error, const char* step) {
  if (error) fail(step, error);
}

struct Setup {
  Setup() {
    posix_spawnattr_init(&attributes);
    posix_spawn_file_actions_init(&actions);
  }
  ~Setup() {
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
  }
  posix_spawnattr_t attributes = nullptr;
  posix_spawn_file_actions_t actions = nullptr;
};

// With a change of directory, posix_spawn starts a program whose path is relative, yet reports ENOENT.
std::string path_to_spawn(const std::string& program, const std::string& cwd) {
  if (program[0] == '/' || cwd.empty()) return program;
  char folder[PATH_MAX];
  if (!realpath(cwd.c_str(), folder)) fail("cwd");
  return std::string(folder) + "/" + program;
}

}  // namespace

// A shared library cannot link to `environ` on macOS.
char** process_environment() { return *_NSGetEnviron(); }

void spawn_program(const Command& command, pid_t* pid) {
  const Launch launch(command);
  Setup setup;
  std::vector<Fd> lowered;

  short flags = POSIX_SPAWN_CLOEXEC_DEFAULT | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK;
  if (command.grouping == Grouping::kOwnGroup) flags |= POSIX_SPAWN_SETPGROUP;
  if (command.grouping == Grouping::kOwnSession) flags |= POSIX_SPAWN_SETSID;
  expect(posix_spawnattr_setflags(&setup.attributes, flags), "fork");
  sigset_t signals;
  sigfillset(&signals);
  expect(posix_spawnattr_setsigdefault(&setup.attributes, &signals), "fork");
  sigemptyset(&signals);
  expect(posix_spawnattr_setsigmask(&setup.attributes, &signals), "fork");

  for (int target = 0; target < static_cast<int>(launch.sources.size()); target++) {
    int source = launch.sources[target];
    if (source == kNoDescriptor) continue;
    // File actions refuse a descriptor from OPEN_MAX up, whatever the process's own limit is.
    const int count = static_cast<int>(launch.sources.size());
    if (source >= OPEN_MAX) source = lowered.emplace_back(duplicate(source, count)).get();
    if (source >= OPEN_MAX) fail("dup", EMFILE);
    expect(source == target ? posix_spawn_file_actions_addinherit_np(&setup.actions, target)
                            : posix_spawn_file_actions_adddup2(&setup.actions, source, target),
           "dup");
  }
  if (!command.cwd.empty()) {
// Its successor needs macOS 26.
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wdeprecated-declarations"
    expect(posix_spawn_file_actions_addchdir_np(&setup.actions, command.cwd.c_str()), "cwd");
#pragma clang diagnostic pop
  }

  const std::string path = path_to_spawn(launch.program, command.cwd);
  // One system call here: the kernel stores the pid before this process can die.
  const int error = posix_spawn(pid, path.c_str(), &setup.actions, &setup.attributes, launch.argv.data(),
                                launch.environment());
  if (error) *pid = 0;
  expect(error, error == EAGAIN || error == ENOMEM ? "fork" : "exec");
}

}  // namespace clpr
