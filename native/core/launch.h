#pragma once

#include <string>
#include <vector>

#include "core/fd.h"
#include "core/spawn.h"

namespace clpr {

// A command worked out down to what exec takes, since a vforked child may not allocate.
struct Launch {
  explicit Launch(const Command& command);

  char* const* environment() const;

  std::string program;
  std::vector<char*> argv;
  std::vector<char*> env;
  // No source is the target of another, so they can be moved into place in order.
  std::vector<int> sources;
  std::vector<Fd> owned;
};

char** process_environment();

// `spawn`, for a file that the kernel can run.
void spawn_program(const Command& command, pid_t* pid);

}  // namespace clpr
