#include <poll.h>

#include "binding/convert.h"
#include "core/inherited.h"
#include "core/local_socket.h"

namespace clpr::binding {
namespace {

// -1 stands for "would block": an exception for each empty read would cost more than the read.
template <typename Transfer>
Napi::Value transfer(Info info, const char* step, Transfer call) {
  auto bytes = info[1].As<Napi::Uint8Array>();
  const ssize_t count = retry([&] { return call(to_int(info[0]), bytes.Data(), bytes.ByteLength()); });
  if (count < 0 && errno != EAGAIN) fail(step);
  return number(info, count);
}

}  // namespace

void export_descriptors(Napi::Object exports) {
  define(exports, "pipe", [](Info info) { return hand_over(info, make_pipe()); });
  define(exports, "socketPair", [](Info info) { return hand_over(info, make_socket_pair()); });
  define(exports, "listenAt", [](Info info) { return hand_over(info, listen_at(to_text(info[0]))); });
  define(exports, "connectTo",
         [](Info info) { return hand_over(info, connect_to(to_text(info[0]), to_int(info[1]))); });
  define(exports, "acceptCaller", [](Info info) { return hand_over(info, accept_caller(to_int(info[0]))); });
  define(exports, "receiveDescriptor",
         [](Info info) { return hand_over(info, receive_descriptor(to_int(info[0]))); });
  define(exports, "close", [](Info info) { take_back(info[0]).reset(); });
  define(exports, "inheritedDescriptors", [](Info info) {
    auto numbers = Napi::Array::New(info.Env());
    for (const int fd : inherited_descriptors()) numbers.Set(numbers.Length(), fd);
    return numbers;
  });
  define(exports, "isTerminal", [](Info info) { return boolean(info, isatty(to_int(info[0]))); });
  define(exports, "setBlocking", [](Info info) { set_blocking(to_int(info[0]), to_bool(info[1])); });
  define(exports, "waitReadable",
         [](Info info) { return boolean(info, wait_ready(to_int(info[0]), POLLIN, to_int(info[1]))); });
  define(exports, "read", [](Info info) { return transfer(info, "read", read); });
  define(exports, "write", [](Info info) { return transfer(info, "write", write); });
  define(exports, "writeWhole", [](Info info) {
    auto bytes = info[1].As<Napi::Uint8Array>();
    write_whole(to_int(info[0]), reinterpret_cast<const char*>(bytes.Data()), bytes.ByteLength(),
                to_int(info[2]));
  });
  define(exports, "canLock", [](Info info) { return boolean(info, can_lock(to_int(info[0]))); });
  define(exports, "unlinkedFile", [](Info info) { return hand_over(info, make_unlinked_file()); });
  // The caller's stream closes it.
  define(exports, "relayFifo", [](Info info) {
    const bool named = !info[0].IsNumber();
    return number(
        info, relay_fifo(named ? to_text(info[0]) : "", named ? Fd() : duplicate(to_int(info[0]))).release());
  });
}

}  // namespace clpr::binding
