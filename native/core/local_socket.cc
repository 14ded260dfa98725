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

// One byte, with room for one descriptor.
struct Envelope {
  Envelope() {
    header.msg_iov = &content;
    header.msg_iovlen = 1;
    header.msg_control = control;
    header.msg_controllen = CMSG_SPACE(sizeof(int));
  }
  Envelope(const Envelope&) = delete;

  char byte = 0;
  iovec content = {&byte, 1};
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

Fd connect_to(const std::string& path, int descriptor) {
  Fd socket = socket_at(path, "connect", connect);
  Envelope envelope;
  cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  rights->cmsg_len = CMSG_LEN(sizeof descriptor);
  memcpy(CMSG_DATA(rights), &descriptor, sizeof descriptor);
  check(retry([&] { return sendmsg(socket.get(), &envelope.header, 0); }), "sendmsg");
  return socket;
}

Fd accept_caller(int listener) {
  Fd caller(retry([&] { return accept(listener, nullptr, nullptr); }));
  if (!caller && errno != EAGAIN && errno != ECONNABORTED) fail("accept");
  if (caller) set_inheritable(caller.get(), false);
  return caller;
}

Fd receive_descriptor(int socket) {
  Envelope envelope;
  if (retry([&] { return recvmsg(socket, &envelope.header, 0); }) <= 0) return {};
  const cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
  if (!rights || rights->cmsg_type != SCM_RIGHTS || rights->cmsg_len != CMSG_LEN(sizeof(int))) return {};
  int descriptor;
  memcpy(&descriptor, CMSG_DATA(rights), sizeof descriptor);
  Fd owned(descriptor);
  set_inheritable(descriptor, false);
  return owned;
}

}  // namespace clpr
