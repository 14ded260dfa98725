#include "core/fd.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <cstdlib>

#include "core/error.h"
#include "core/thread.h"

namespace clpr {
namespace {

// The kernel keeps only small pipe writes together. Record locks belong to a process, so they
// exclude writers that share one open file. Where the file cannot be locked, we write anyway.
class WriteTurn {
 public:
  WriteTurn(int fd, int spare) : fd_(fd) {
    struct stat info;
    if (set(F_WRLCK) || spare < 0 || fstat(fd, &info) < 0) return;
    // One byte for each pipe, so that a stalled reader of one does not hold up the other.
    fd_ = spare;
    start_ = static_cast<off_t>(info.st_ino % 1000003);
    length_ = 1;
    set(F_WRLCK);
  }
  ~WriteTurn() { set(F_UNLCK); }

 private:
  bool set(short type) const {
    struct flock range = {};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    range.l_start = start_;
    range.l_len = length_;
    return retry([&] { return fcntl(fd_, F_SETLKW, &range); }) == 0;
  }
  int fd_;
  off_t start_ = 0, length_ = 0;
};

// A mapped page for which there is no room raises SIGBUS, and a container's /dev/shm is small.
bool reserve_room([[maybe_unused]] int fd, size_t size) {
  int error = 0;
  // Only Linux maps these files.
#ifdef __linux__
  while (size > 0 && (error = posix_fallocate(fd, 0, static_cast<off_t>(size))) == EINTR) continue;
#endif
  return size == 0 || (error != ENOSPC && error != EDQUOT);
}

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

bool can_lock(int fd) {
  struct flock range = {};
  range.l_type = F_WRLCK;
  range.l_whence = SEEK_SET;
  return fcntl(fd, F_GETLK, &range) == 0;
}

Fd make_unlinked_file(size_t size) {
  int error = ENOENT;
  for (const char* folder : {"/dev/shm", static_cast<const char*>(getenv("TMPDIR")), "/tmp"}) {
    if (!folder) continue;
    std::string path = std::string(folder) + "/clpr-XXXXXX";
    Fd file(mkostemp(path.data(), O_CLOEXEC));
    error = errno;
    if (!file) continue;
    unlink(path.c_str());
    if (reserve_room(file.get(), size)) return file;
    error = ENOSPC;
  }
  fail("mkstemp", error);
}

Fd relay_fifo(const std::string& path, Fd fifo) {
  auto [ours, theirs] = make_pipe();
  pthread_detach(start_thread([path, fifo = std::move(fifo), to = std::move(theirs)]() mutable {
    // Here, since opening waits for the first writer.
    if (!fifo) fifo.reset(retry([&] { return open(path.c_str(), O_RDONLY | O_CLOEXEC); }));
    char bytes[64 * 1024];
    try {
      set_blocking(fifo.get(), true);
      for (ssize_t count; (count = retry([&] { return read(fifo.get(), bytes, sizeof bytes); })) > 0;) {
        write_whole(to.get(), bytes, count);
      }
    } catch (const SystemError&) {
      // The reader has left.
    }
  }));
  return std::move(ours);
}

void write_whole(int fd, const char* data, size_t size, int spare_lock) {
  const WriteTurn turn(fd, spare_lock);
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
