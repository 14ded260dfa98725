#pragma once

#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

#include <cstdio>
#include <cstdlib>
#include <string>

#include "core/error.h"
#include "core/fd.h"

#define CHECK(condition)                                                      \
  do {                                                                        \
    if (!(condition)) {                                                       \
      fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
      std::exit(1);                                                           \
    }                                                                         \
  } while (false)

constexpr int kPatienceMs = 30000;

// The step of the SystemError that `body` throws, or nothing.
template <typename Body>
std::string failing_step(Body body) {
  try {
    body();
    return "";
  } catch (const clpr::SystemError& error) {
    return error.step;
  }
}

// Returns only once every writer has closed the pipe, which for a process means that it has ended.
inline std::string read_all(const clpr::Fd& fd) {
  std::string text;
  char chunk[4096];
  for (;;) {
    CHECK(clpr::wait_ready(fd.get(), POLLIN, kPatienceMs));
    const ssize_t count = read(fd.get(), chunk, sizeof chunk);
    if (count <= 0) return text;
    text.append(chunk, count);
  }
}

inline void read_byte(const clpr::Fd& fd) {
  char byte;
  CHECK(clpr::wait_ready(fd.get(), POLLIN, kPatienceMs) && read(fd.get(), &byte, 1) == 1);
}

template <typename Body>
pid_t in_other_process(Body body) {
  const pid_t pid = fork();
  CHECK(pid >= 0);
  if (pid > 0) return pid;
  body();
  _exit(0);
}

inline int status_of(pid_t pid) {
  int status = -1;
  CHECK(waitpid(pid, &status, 0) == pid);
  return status;
}
