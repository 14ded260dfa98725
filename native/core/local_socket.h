#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

#include "core/fd.h"

namespace clpr {

// These two return what sendmsg and recvmsg do. A read ends at the first byte that carries a descriptor.
ssize_t send_with_byte(int socket, int descriptor, int flags);
// `descriptor` is set if one was sent, and empty if this process had no room for it.
ssize_t receive_bytes(int socket, int flags, std::optional<Fd>& descriptor);

// Unix sockets between processes that did not start each other. The folder's mode guards them.
Fd listen_at(const std::string& path);

// Connects, and sends a descriptor ahead of all else. It does not wait for the other side to accept.
Fd connect_to(const std::string& path, int descriptor);

// Nothing if no caller is waiting.
Fd accept_caller(int listener);

// The caller's descriptor, once the socket is readable. Nothing if it hung up instead.
Fd receive_descriptor(int socket);

}  // namespace clpr
