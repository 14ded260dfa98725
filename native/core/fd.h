#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <cstddef>
#include <string>
#include <utility>

namespace clpr {

// Owns one descriptor. Every descriptor that the core makes is close-on-exec.
class Fd {
 public:
  Fd() = default;
  explicit Fd(int fd) : fd_(fd) {}
  Fd(Fd&& other) noexcept : fd_(other.release()) {}
  Fd& operator=(Fd&& other) noexcept {
    reset(other.release());
    return *this;
  }
  ~Fd() { reset(); }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  int release() { return std::exchange(fd_, -1); }
  void reset(int fd = -1) {
    if (fd_ >= 0) close(fd_);
    fd_ = fd;
  }

 private:
  int fd_ = -1;
};

// For a pipe, `first` reads and `second` writes.
using FdPair = std::pair<Fd, Fd>;

FdPair make_pipe();
FdPair make_socket_pair();
Fd make_socket();
Fd duplicate(int fd, int lowest = 0);
void set_blocking(int fd, bool blocking);
void set_inheritable(int fd, bool inheritable);

// Never blocks and never raises SIGPIPE. Safe in a signal handler.
ssize_t send_now(int socket, const void* data, size_t size);

// Waits until `fd` is ready for `events`. False on timeout; -1 waits for ever.
bool wait_ready(int fd, short events, int timeout_ms);

// Writes everything, even to a full non-blocking pipe, and in one piece among other callers.
// Where `fd` cannot be locked, as a pipe on macOS cannot, the callers take turns on `spare_lock`, a file or
// -1.
void write_whole(int fd, const char* data, size_t size, int spare_lock = -1);
bool can_lock(int fd);

// A regular file with no name, in the first temporary folder that has room for `size` bytes.
Fd make_unlinked_file(size_t size = 0);

// A pipe that a thread fills from a named FIFO, given by its path or else as `fifo`.
// On macOS, polling a named FIFO never reports its end, while a blocking read does.
Fd relay_fifo(const std::string& path, Fd fifo);

}  // namespace clpr
