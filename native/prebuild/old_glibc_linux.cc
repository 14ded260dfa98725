// Lets a prebuild made against a recent glibc load on an old one. The linker binds each call to the
// newest version of its symbol, so binding.gyp sends those calls here with --wrap, the static C++
// runtime's among them. A source build does not use this file.

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef __GLIBC__

#if defined(__x86_64__)
#define FIRST_VERSION "GLIBC_2.2.5"
#elif defined(__aarch64__)
#define FIRST_VERSION "GLIBC_2.17"
#else
#error "Prebuilds are made for x64 and arm64 only."
#endif

#define BIND_FIRST_VERSION(name) __asm__(".symver first_" #name ", " #name "@" FIRST_VERSION)

// For a function that got a new version only because it moved into libc.so.
#define FORWARD(result, name, parameters, arguments) \
  result first_##name parameters;                    \
  BIND_FIRST_VERSION(name);                          \
  result __wrap_##name parameters { return first_##name arguments; }

extern "C" {

FORWARD(void*, dlsym, (void* handle, const char* name), (handle, name))
FORWARD(int, pthread_attr_setstacksize, (pthread_attr_t * attributes, size_t size), (attributes, size))
FORWARD(int, pthread_create,
        (pthread_t * thread, const pthread_attr_t* attributes, void* (*run)(void*), void* data),
        (thread, attributes, run, data))
FORWARD(int, pthread_detach, (pthread_t thread), (thread))
FORWARD(int, pthread_join, (pthread_t thread, void** result), (thread, result))
FORWARD(int, pthread_once, (pthread_once_t * once, void (*run)()), (once, run))
FORWARD(int, pthread_sigmask, (int how, const sigset_t* mask, sigset_t* before), (how, mask, before))
FORWARD(int, __pthread_key_create, (pthread_key_t * key, void (*destroy)(void*)), (key, destroy))
// The first version differs in one way: it answers ESRCH for a thread that has ended.
FORWARD(int, pthread_kill, (pthread_t thread, int number), (thread, number))

// On 64-bit machines these two are one function, and the kernel's struct stat is glibc's.
int first_fcntl(int, int, ...);
BIND_FIRST_VERSION(fcntl);
int __wrap_fcntl64(int fd, int command, void* argument) { return first_fcntl(fd, command, argument); }
int __wrap_fstat64(int fd, struct stat64* info) { return syscall(SYS_fstat, fd, info); }
int __wrap_stat64(const char* path, struct stat64* info) {
  return syscall(SYS_newfstatat, AT_FDCWD, path, info, 0);
}

// Only a hint that lets the C++ runtime skip atomic operations.
char __wrap___libc_single_threaded = 0;

#if __GLIBC_PREREQ(2, 35)
// The unwinder asks where the tables for an address are, and reads no other field.
int __wrap__dl_find_object(void* address, dl_find_object* result) {
  struct Search {
    ElfW(Addr) address;
    void* tables;
  } search{reinterpret_cast<ElfW(Addr)>(address), nullptr};
  const auto visit = [](dl_phdr_info* object, size_t, void* data) -> int {
    auto& search = *static_cast<Search*>(data);
    bool inside = false;
    search.tables = nullptr;
    for (int index = 0; index < object->dlpi_phnum; index++) {
      const auto& segment = object->dlpi_phdr[index];
      const ElfW(Addr) start = object->dlpi_addr + segment.p_vaddr;
      if (segment.p_type == PT_LOAD && search.address - start < segment.p_memsz) inside = true;
      if (segment.p_type == PT_GNU_EH_FRAME) search.tables = reinterpret_cast<void*>(start);
    }
    return inside;
  };
  if (!dl_iterate_phdr(visit, &search)) return -1;
  *result = {};
  result->dlfo_eh_frame = search.tables;
  return 0;
}
#endif

// Before 2.34, a program had to hand glibc a function that runs its constructors.
using Main = int(int, char**, char**);
using Constructor = void(int, char**, char**);
extern Constructor* __init_array_start[] __attribute__((weak, visibility("hidden")));
extern Constructor* __init_array_end[] __attribute__((weak, visibility("hidden")));

static void construct(int argc, char** argv, char** env) {
  for (auto** next = __init_array_start; next != __init_array_end; next++) (*next)(argc, argv, env);
}

int first___libc_start_main(Main*, int, char**, Constructor*, void (*)(), void (*)(), void*);
BIND_FIRST_VERSION(__libc_start_main);
int __wrap___libc_start_main(Main* main, int argc, char** argv, Constructor*, void (*finish)(),
                             void (*loader_finish)(), void* stack_end) {
  return first___libc_start_main(main, argc, argv, construct, finish, loader_finish, stack_end);
}

}  // extern "C"

#endif
