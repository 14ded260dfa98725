#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

namespace clpr {

enum class Grouping {
  kOwnGroup,
  kOwnSession,
  // Only the terminal's foreground group may read the keyboard.
  kSharedGroup,
};

inline constexpr int kNoDescriptor = -2;

struct Command {
  std::vector<std::string> argv;
  // NAME=value entries. Without them, the child gets this process's environment.
  std::optional<std::vector<std::string>> env;
  std::string cwd;
  // fds[i] becomes the child's descriptor i; -1 stands for /dev/null, and kNoDescriptor for none. It gets no
  // others.
  std::vector<int> fds;
  Grouping grouping = Grouping::kOwnGroup;
};

// Starts the command with default signal handling. `*pid` is stored before the program runs, so a
// slot of the roster can take it with no gap in which this process could die.
// Fails with the step "cwd" or "exec" when the directory or the program is at fault.
void spawn(const Command& command, pid_t* pid);

// Replaces this process. Returns only by throwing.
[[noreturn]] void replace_process(const Command& command);

std::vector<std::string> current_environment();

}  // namespace clpr
