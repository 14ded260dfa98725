#pragma once

#include <cstddef>

#include "core/fd.h"
#include "core/shared_memory.h"

namespace clpr {

// Shared memory that holds users' values. With its descriptor kept, it can be passed on to other processes.
class Segment {
 public:
  // Fails with EMFILE if it would keep a descriptor past the limit.
  Segment(Fd fd, size_t size, bool keep);
  ~Segment();

  const Mapping& memory() const { return memory_; }

  // Of those that keep a descriptor, in all threads.
  static size_t count();
  // Half of the descriptors allowed, so that the program keeps the rest, and well below Linux's limit on
  // mappings.
  static size_t limit();

 private:
  Mapping memory_;
  Fd fd_;
};

}  // namespace clpr
