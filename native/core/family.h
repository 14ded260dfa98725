#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>
#include <vector>

namespace clpr {

// A process and its descendants. Most lead a process group, which one system call reaches.
// One that shares another's group is traced instead: by parentage, and by a mark in the
// environment, which finds descendants whose parent is already gone.
struct Family {
  pid_t leader;
  // 0 when the family has a group of its own.
  pid_t shared_group;
  uint64_t mark;
  bool leader_reaped;
};

std::string mark_entry(uint64_t mark);

// macOS hides the environment of the system's own programs. There a traced family also inherits an
// empty file as this descriptor, with the mark as its offset. CLPR_FAMILY_MARK=descriptor forces that.
inline constexpr int kMarkDescriptor = 19;
bool marks_by_descriptor();
// Small enough for any file system.
inline uint64_t mark_offset(uint64_t mark) { return (mark >> 32) << 18 | (mark & 0x3ffff); }

std::vector<pid_t> members_of(const Family& family);

// False if no member was left. Signal 0 only asks.
bool signal_family(const Family& family, int signal);

struct TreeUsage {
  double cpu_ms = 0;
  uint64_t resident_bytes = 0;
};

// What each process and its present descendants use, from one pass over the process table.
std::vector<TreeUsage> usage_of_trees(const std::vector<pid_t>& roots);

// Signals a process and all its present descendants, whatever their groups.
bool signal_tree(pid_t root, int signal);

}  // namespace clpr
