#include "core/local_socket.h"

#include <sys/socket.h>
#include <sys/un.h>

#include <cstring>

#include "core/error.h"

namespace clpr {
namespace {

template <typename Call>
Fd socket_at(const std::string& path, const char* step, Call call) {
  sockaddr_un address = {};
  address.sun_family = AF_UNIX;
  if (path.size() >= sizeof address.sun_path) fail(step, ENAMETOOLONG);
  path.copy(address.sun_path, path.size());
  Fd made = make_socket();
  check(retry([&] { return call(made.get(), reinterpret_cast<sockaddr*>(&address), sizeof address); }), step);
  return made;
}

#ifdef MSG_NOSIGNAL
constexpr int kNoSignal = MSG_NOSIGNAL;
#else
constexpr int kNoSignal = 0;  // The socket has SO_NOSIGPIPE.
#endif

// A few bytes, with room for one descriptor.
struct Envelope {
  explicit Envelope(size_t size) : content{bytes, size} {
    header.msg_iov = &content;
    header.msg_iovlen = 1;
    header.msg_control = control;
    header.msg_controllen = CMSG_SPACE(sizeof(int));
  }
  Envelope(const Envelope&) = delete;

  char bytes[256] = {};
  iovec content;
  alignas(cmsghdr) char control[64] = {};
  msghdr header = {};
};

}  // namespace

Fd listen_at(const std::string& path) {
  Fd listener = socket_at(path, "bind", bind);
  check(listen(listener.get(), SOMAXCONN), "listen");
  set_blocking(listener.get(), false);
  return listener;
}

ssize_t send_with_byte(int socket, int descriptor, int flags) {
  Envelope envelope(1);
  cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  rights->cmsg_len = CMSG_LEN(sizeof descriptor);
  memcpy(CMSG_DATA(rights), &descriptor, sizeof descriptor);
  return retry([&] { return sendmsg(socket, &envelope.header, flags | kNoSignal); });
}

ssize_t receive_bytes(int socket, int flags, std::optional<Fd>& descriptor) {
  Envelope envelope(sizeof envelope.bytes);
  const ssize_t count = retry([&] { return recvmsg(socket, &envelope.header, flags); });
  if (count <= 0) return count;
  const cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
  if (rights && rights->cmsg_type == SCM_RIGHTS && rights->cmsg_len == CMSG_LEN(sizeof(int))) {
    int fd;
    memcpy(&fd, CMSG_DATA(rights), sizeof fd);
    descriptor.emplace(fd);
    set_inheritable(fd, false);
  } else if (envelope.header.msg_flags & MSG_CTRUNC) {
    descriptor.emplace();
  }
  return count;
}

Fd connect_to(const std::string& path, int descriptor) {
  Fd socket = socket_at(path, "connect", connect);
  check(send_with_byte(socket.get(), descriptor, 0), "sendmsg");
  return socket;
}

Fd accept_caller(int listener) {
  Fd caller(retry([&] { return accept(listener, nullptr, nullptr); }));
  if (!caller && errno != EAGAIN && errno != ECONNABORTED) fail("accept");
  if (caller) set_inheritable(caller.get(), false);
  return caller;
}

Fd receive_descriptor(int socket) {
  std::optional<Fd> descriptor;
  receive_bytes(socket, 0, descriptor);
  return descriptor ? std::move(*descriptor) : Fd();
}

}  // namespace clpr
