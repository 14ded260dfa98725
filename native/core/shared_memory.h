#pragma once

#include <cstddef>

#include "core/fd.h"

namespace clpr {

// Zeroed memory with no name, so nothing remains once its last user is gone.
Fd make_shared_memory(size_t size);

// For a descriptor that only names its memory, as under a small "ulimit -f". Its maker must map it first.
void* map_by_name(int fd, size_t size);

// Asks for large pages under a big private buffer: first-touch faults cost more than the copy.
void prefer_large_pages(void* data, size_t size);

// Has malloc reuse freed blocks of some megabytes, where it would return each to the system at once.
void keep_freed_memory();
void return_freed_memory();

class Mapping {
 public:
  // Refuses a file shorter than `size`, which would raise SIGBUS on first use.
  Mapping(int fd, size_t size);
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping();

  char* data() const { return data_; }
  size_t size() const { return size_; }

 private:
  char* data_;
  size_t size_;
};

}  // namespace clpr
