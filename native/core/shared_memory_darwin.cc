#include <fcntl.h>
#include <sys/mman.h>

#include <cstdio>
#include <cstdlib>

#include "core/error.h"
#include "core/shared_memory.h"

namespace clpr {

Fd make_shared_memory(size_t size) {
  // macOS has no anonymous form, and allows 31 characters in a name.
  char name[32];
  snprintf(name, sizeof name, "/clpr.%08x%08x", arc4random(), arc4random());
  Fd fd(check(shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600), "shm_open"));
  shm_unlink(name);
  check(ftruncate(fd.get(), static_cast<off_t>(size)), "ftruncate");
  return fd;
}

void* map_by_name(int, size_t) { fail("mmap", EINVAL); }

void prefer_large_pages(void*, size_t) {}

// Its malloc does both by itself.
void keep_freed_memory() {}
void return_freed_memory() {}

}  // namespace clpr
