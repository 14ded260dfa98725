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

std::vector<pid_t> members_of(const Family& family);

// False if no member was left. Signal 0 only asks.
bool signal_family(const Family& family, int signal);

// Signals a process and all its present descendants, whatever their groups.
bool signal_tree(pid_t root, int signal);

}  // namespace clpr
