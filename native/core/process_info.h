#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace clpr {

struct ProcessInfo {
  pid_t pid;
  pid_t parent;
  pid_t group;
  // In the platform's own unit. With the pid and the boot, it tells a process from any later one.
  uint64_t started;
};

// Nothing for a process that is gone, is a zombie, or is hidden from this user.
std::optional<ProcessInfo> inspect_process(pid_t pid);
bool is_zombie(pid_t pid);
bool is_alive(pid_t pid);

std::vector<pid_t> list_pids();
std::vector<ProcessInfo> list_processes();

// The environment that the process started with, as entries that each end in NUL.
std::string starting_environment(pid_t pid);
// The offset of one of its open files; 0 if it has no such descriptor.
uint64_t descriptor_offset(pid_t pid, int fd);
std::string boot_id();

// In milliseconds, with that of the children that it has reaped; 0 when unknown.
double cpu_time(pid_t pid);

// In bytes; 0 when unknown.
uint64_t resident_size(pid_t pid);
uint64_t peak_resident_size(pid_t pid);
uint64_t peak_resident_size(const rusage& usage);

}  // namespace clpr
