#include "core/segment.h"

#include <sys/resource.h>

#include <algorithm>
#include <atomic>

#include "core/error.h"

namespace clpr {
namespace {

#ifdef __APPLE__
// Half of the descriptors that a child can be given there.
constexpr rlim_t kMost = 5120;
#else
constexpr rlim_t kMost = 16384;
#endif

std::atomic<size_t> kept;

}  // namespace

Segment::Segment(Fd fd, size_t size, bool keep) : memory_(fd.get(), size) {
  if (!keep) return;
  if (kept >= limit()) fail("segment", EMFILE);
  kept++;
  fd_ = std::move(fd);
}

Segment::~Segment() {
  if (fd_) kept--;
}

size_t Segment::count() { return kept; }

size_t Segment::limit() {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  return std::min<rlim_t>(files.rlim_cur / 2, kMost);
}

}  // namespace clpr
