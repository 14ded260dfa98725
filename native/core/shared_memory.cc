#include "core/shared_memory.h"

#include <sys/mman.h>
#include <sys/stat.h>

#include "core/error.h"

namespace clpr {

Mapping::Mapping(int fd, size_t size) : size_(size) {
  struct stat info;
  check(fstat(fd, &info), "fstat");
  void* data = static_cast<size_t>(info.st_size) < size
                   ? map_by_name(fd, size)
                   : mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (data == MAP_FAILED) fail("mmap");
  data_ = static_cast<char*>(data);
}

Mapping::~Mapping() { munmap(data_, size_); }

}  // namespace clpr
