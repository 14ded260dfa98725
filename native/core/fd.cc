#include "core/fd.h"

#include <fcntl.h>
#include <poll.h>

#include "core/error.h"

namespace clpr {
namespace {

// The kernel keeps only small pipe writes together. Record locks belong to a process, so they
// exclude writers that share one open file. Where the file cannot be locked, we write anyway.
class WriteTurn {
 public:
  explicit WriteTurn(int fd) : fd_(fd) { set(F_WRLCK); }
  ~WriteTurn() { set(F_UNLCK); }

 private:
  void set(short type) const {
    struct flock range = {};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    retry([&] { return fcntl(fd_, F_SETLKW, &range); });
  }
  int fd_;
};

}  // namespace

Fd duplicate(int fd, int lowest) { return Fd(check(fcntl(fd, F_DUPFD_CLOEXEC, lowest), "dup")); }

void set_blocking(int fd, bool blocking) {
  const int flags = check(fcntl(fd, F_GETFL), "fcntl");
  const int wanted = blocking ? flags & ~O_NONBLOCK : flags | O_NONBLOCK;
  if (wanted != flags) check(fcntl(fd, F_SETFL, wanted), "fcntl");
}

void set_inheritable(int fd, bool inheritable) {
  check(fcntl(fd, F_SETFD, inheritable ? 0 : FD_CLOEXEC), "fcntl");
}

bool wait_ready(int fd, short events, int timeout_ms) {
  pollfd wanted{fd, events, 0};
  return retry([&] { return poll(&wanted, 1, timeout_ms); }) > 0;
}

void write_whole(int fd, const char* data, size_t size) {
  const WriteTurn turn(fd);
  while (size > 0) {
    const ssize_t count = retry([&] { return write(fd, data, size); });
    if (count >= 0) {
      data += count;
      size -= count;
    } else if (errno == EAGAIN) {
      wait_ready(fd, POLLOUT, -1);
    } else {
      fail("write");
    }
  }
}

}  // namespace clpr
