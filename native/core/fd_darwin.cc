#include <sys/socket.h>

#include "core/error.h"
#include "core/fd.h"

namespace clpr {
namespace {

// macOS cannot set close-on-exec at creation. Our spawns and libuv's close stray descriptors anyway.
FdPair adopt(const int (&ends)[2]) {
  FdPair pair{Fd(ends[0]), Fd(ends[1])};
  for (const int end : ends) set_inheritable(end, false);
  return pair;
}

}  // namespace

FdPair make_pipe() {
  int ends[2];
  check(pipe(ends), "pipe");
  return adopt(ends);
}

FdPair make_socket_pair() {
  int ends[2];
  check(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), "socketpair");
  // macOS ignores MSG_DONTWAIT on a send, and older versions lack MSG_NOSIGNAL.
  const int on = 1;
  for (const int end : ends) {
    setsockopt(end, SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on);
    set_blocking(end, false);
  }
  return adopt(ends);
}

// Accepted sockets inherit SO_NOSIGPIPE. A ring's watcher makes its socket non-blocking.
Fd make_socket() {
  Fd made(check(socket(AF_UNIX, SOCK_STREAM, 0), "socket"));
  const int on = 1;
  setsockopt(made.get(), SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on);
  set_inheritable(made.get(), false);
  return made;
}

ssize_t send_now(int socket, const void* data, size_t size) { return send(socket, data, size, 0); }

}  // namespace clpr
