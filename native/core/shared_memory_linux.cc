#include <sys/mman.h>
#include <sys/syscall.h>

#include <cstdint>

#include "core/error.h"
#include "core/shared_memory.h"

namespace clpr {

Fd make_shared_memory(size_t size) {
  // By number, because glibc before 2.27 has no wrapper.
  constexpr unsigned kCloseOnExec = 1;
  Fd fd(static_cast<int>(check(syscall(SYS_memfd_create, "clpr", kCloseOnExec), "memfd_create")));
  check(ftruncate(fd.get(), static_cast<off_t>(size)), "ftruncate");
  return fd;
}

void prefer_large_pages(void* data, size_t size) {
  constexpr uintptr_t kLargePage = 2 << 20;
  const auto address = reinterpret_cast<uintptr_t>(data);
  const uintptr_t start = (address + kLargePage - 1) & ~(kLargePage - 1);
  const uintptr_t end = (address + size) & ~(kLargePage - 1);
  if (start < end) madvise(reinterpret_cast<void*>(start), end - start, MADV_HUGEPAGE);
}

}  // namespace clpr
