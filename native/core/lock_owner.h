#pragma once

#include <sys/types.h>

#include <string>

namespace clpr {

// The process with the exclusive flock on the file, or 0. Asking never disturbs the lock.
pid_t lock_owner(const std::string& path);

// For kernels that do not tell. 0 clears the note.
void note_lock_owner(int fd, pid_t pid);

}  // namespace clpr
