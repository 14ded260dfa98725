#pragma once

#include <cerrno>

namespace clpr {

// A failed system call. `step` is a literal that tells callers which part went wrong.
struct SystemError {
  int code;
  const char* step;
};

[[noreturn]] inline void fail(const char* step, int code = errno) { throw SystemError{code, step}; }

template <typename Result>
Result check(Result result, const char* step) {
  if (result < 0) fail(step);
  return result;
}

template <typename Call>
auto retry(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

}  // namespace clpr
