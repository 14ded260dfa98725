#pragma once

#include <pthread.h>
#include <sys/types.h>

#include <atomic>
#include <chrono>
#include <optional>
#include <string>

#include "core/fd.h"

namespace clpr {

// One claim on a file's flock. Each has its own open file, so two in one process exclude each other.
// The file is never written or removed: a removal would let two holders lock two different files.
class FileLock {
 public:
  // Opens the file, making it if need be.
  FileLock(std::string path, bool shared);
  FileLock(const FileLock&) = delete;
  // Releases the lock, or gives up waiting for it.
  ~FileLock();

  // True if the lock is held now. It ends a wait, and so tells how that went.
  bool try_lock();

  // Waits in the kernel, on a thread. The descriptor turns readable when try_lock is worth calling.
  int begin_wait();

 private:
  void open_file(int access);
  void end_wait();

  std::string path_;
  int operation_;
  Fd file_;
  bool held_ = false;
  unsigned waits_ = 0;
  std::optional<pthread_t> waiter_;
  std::optional<std::chrono::steady_clock::time_point> first_wait_;
  Fd waited_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<bool> answered_ = false;
};

}  // namespace clpr
