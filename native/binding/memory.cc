#include "binding/convert.h"
#include "core/segment.h"

namespace clpr::binding {
namespace {

size_t to_size(Napi::Value value) { return static_cast<size_t>(to_double(value)); }

// (descriptor, size, whether to keep the descriptor). The buffer owns the segment.
Napi::Value map_segment(Info info) {
  auto segment = std::make_unique<Segment>(take_back(info[0]), to_size(info[1]), to_bool(info[2]));
  const auto buffer = Napi::ArrayBuffer::New(
      info.Env(), segment->memory().data(), segment->memory().size(),
      [](Napi::Env, void*, Segment* held) { delete held; }, segment.get());
  (void)segment.release();
  return buffer;
}

}  // namespace

void export_memory(Napi::Object exports) {
  define(exports, "sharedMemory",
         [](Info info) { return hand_over(info, make_shared_memory(to_size(info[0]))); });
  define(exports, "mapSegment", map_segment);
  define(exports, "segmentCount", [](Info info) { return number(info, Segment::count()); });
  define(exports, "segmentLimit", [](Info info) { return number(info, Segment::limit()); });
  define(exports, "freeBuffer", [](Info info) { info[0].As<Napi::ArrayBuffer>().Detach(); });
  define(exports, "keepFreedMemory", [](Info) { keep_freed_memory(); });
  define(exports, "returnFreedMemory", [](Info) { return_freed_memory(); });
  define(exports, "preferLargePages", [](Info info) {
    auto buffer = info[0].As<Napi::ArrayBuffer>();
    prefer_large_pages(buffer.Data(), buffer.ByteLength());
  });
}

}  // namespace clpr::binding
