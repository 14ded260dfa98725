#include <malloc.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>

#include <cstdint>
#include <cstdlib>

#include "core/error.h"
#include "core/shared_memory.h"

namespace clpr {

Fd make_shared_memory(size_t size) {
  // By number, because glibc before 2.27 has no wrapper.
  constexpr unsigned kCloseOnExec = 1;
  Fd fd(static_cast<int>(syscall(SYS_memfd_create, "clpr", kCloseOnExec)));
  if (!fd && (errno == EMFILE || errno == ENFILE)) fail("memfd_create");
  // A sandbox may refuse the call.
  if (!fd) fd = make_unlinked_file(size);
  if (ftruncate(fd.get(), static_cast<off_t>(size)) == 0) return fd;
  if (errno != EFBIG) fail("ftruncate");
  // The limit on a file's size applies to a memfd, but not to a System V segment.
  check(ftruncate(fd.get(), sizeof(int)), "ftruncate");
  const int id = check(shmget(IPC_PRIVATE, size, 0600), "shmget");
  check(pwrite(fd.get(), &id, sizeof id, 0), "write");
  return fd;
}

void* map_by_name(int fd, size_t size) {
  int id[2];
  shmid_ds segment;
  if (pread(fd, id, sizeof id, 0) != sizeof(int) || shmctl(id[0], IPC_STAT, &segment) < 0 ||
      segment.shm_segsz != size)
    fail("mmap", EINVAL);
  void* data = shmat(id[0], nullptr, 0);
  // It now goes with its last user, and Linux still lets others attach.
  shmctl(id[0], IPC_RMID, nullptr);
  return data;
}

void prefer_large_pages(void* data, size_t size) {
  constexpr uintptr_t kLargePage = 2 << 20;
  const auto address = reinterpret_cast<uintptr_t>(data);
  const uintptr_t start = (address + kLargePage - 1) & ~(kLargePage - 1);
  const uintptr_t end = (address + size) & ~(kLargePage - 1);
  if (start < end) madvise(reinterpret_cast<void*>(start), end - start, MADV_HUGEPAGE);
}

// glibc raises its thresholds to the largest mapped block that was freed, up to 32 MiB: see mallopt(3).
// So this does what any large buffer would, and overrides no setting that the program has made.
void keep_freed_memory() {
  void* volatile block = malloc(31 << 20);
  free(block);
}

void return_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace clpr
