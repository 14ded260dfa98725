#include <fcntl.h>
#include <sys/socket.h>

#include "core/error.h"
#include "core/fd.h"

namespace clpr {

FdPair make_pipe() {
  int ends[2];
  check(pipe2(ends, O_CLOEXEC), "pipe");
  return {Fd(ends[0]), Fd(ends[1])};
}

FdPair make_socket_pair() {
  int ends[2];
  check(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), "socketpair");
  return {Fd(ends[0]), Fd(ends[1])};
}

Fd make_socket() { return Fd(check(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket")); }

ssize_t send_now(int socket, const void* data, size_t size) {
  return send(socket, data, size, MSG_DONTWAIT | MSG_NOSIGNAL);
}

}  // namespace clpr
