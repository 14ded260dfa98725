#include "core/ring.h"

#include <optional>

#include "binding/convert.h"

namespace clpr::binding {
namespace {

class RingWrap : public Napi::ObjectWrap<RingWrap> {
 public:
  // (memory descriptor, bell descriptor, side). Takes over the bell.
  explicit RingWrap(Info info) : ObjectWrap(info) {
    translate(info.Env(), [&] { ring_.emplace(to_int(info[0]), take_back(info[1]), to_int(info[2]) & 1); });
  }

  Napi::Value memory(Info info) {
    // The buffer shares the mapping, so no view can outlive it.
    auto* share = share_ = new std::shared_ptr<Mapping>(open().memory());
    auto buffer = Napi::ArrayBuffer::New(
        info.Env(), (*share)->data(), (*share)->size(),
        [](Napi::Env, void*, std::shared_ptr<Mapping>* held) { delete held; }, share);
    buffer_ = Napi::Persistent(buffer);
    return buffer;
  }

  void publish(Info info) { open().publish(to_uint(info[0]), to_uint(info[1])); }
  Napi::Value peer_written(Info info) { return number(info, static_cast<int32_t>(open().peer_written())); }
  Napi::Value peer_read(Info info) { return number(info, static_cast<int32_t>(open().peer_read())); }
  Napi::Value spin(Info info) { return boolean(info, open().spin(to_uint(info[0]), to_uint(info[1]))); }
  Napi::Value sleep(Info info) { return boolean(info, open().sleep(to_uint(info[0]))); }
  Napi::Value answer(Info info) { return boolean(info, open().answer()); }
  Napi::Value send_descriptor(Info info) { return boolean(info, open().send_descriptor(to_int(info[0]))); }
  Napi::Value take_descriptor(Info info) { return hand_over(info, open().take_descriptor()); }

  // A detached buffer has no views, so the mapping can go now and not when Node runs the finalizer.
  void close(Info) {
    if (!buffer_.IsEmpty()) {
      // Taken first, since detaching may run the finalizer.
      const auto mapping = std::move(*share_);
      buffer_.Value().Detach();
    }
    buffer_.Reset();
    ring_.reset();
  }

 private:
  Ring& open() {
    if (!ring_) throw Napi::Error::New(Env(), "The ring is closed");
    return *ring_;
  }

  std::optional<Ring> ring_;
  std::shared_ptr<Mapping>* share_ = nullptr;
  Napi::Reference<Napi::ArrayBuffer> buffer_;
};

}  // namespace

void export_ring(Napi::Object exports) {
  using W = RingWrap;
  exports.Set("Ring", W::DefineClass(exports.Env(), "Ring",
                                     {
                                         W::InstanceMethod<&W::memory>("memory"),
                                         W::InstanceMethod<&W::publish>("publish"),
                                         W::InstanceMethod<&W::peer_written>("peerWritten"),
                                         W::InstanceMethod<&W::peer_read>("peerRead"),
                                         W::InstanceMethod<&W::spin>("spin"),
                                         W::InstanceMethod<&W::sleep>("sleep"),
                                         W::InstanceMethod<&W::answer>("answer"),
                                         W::InstanceMethod<&W::send_descriptor>("sendDescriptor"),
                                         W::InstanceMethod<&W::take_descriptor>("takeDescriptor"),
                                         W::InstanceMethod<&W::close>("close"),
                                     }));
  auto layout = Napi::Object::New(exports.Env());
  layout.Set("words", Ring::kWords);
  layout.Set("claims", Ring::kClaims);
  layout.Set("hintsOffset", Ring::kHintsOffset);
  layout.Set("claimsOffset", Ring::kClaimsOffset);
  layout.Set("dataOffset", Ring::kDataOffset);
  exports.Set("ringLayout", layout);
  define(exports, "ringMemory", [](Info info) { return hand_over(info, make_shared_memory(Ring::kBytes)); });
}

}  // namespace clpr::binding
