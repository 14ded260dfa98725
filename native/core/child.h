#pragma once

#include <cstdint>
#include <optional>

#include "core/family.h"
#include "core/fd.h"
#include "core/roster.h"
#include "core/spawn.h"

namespace clpr {

struct Exit {
  // -1 and 0 when they do not apply, or when the process was not our child.
  int code = -1;
  int signal = 0;
  double cpu_ms = 0;
  uint64_t peak_bytes = 0;
};

// A process that this one answers for, from its start to the end of its last descendant.
class Child {
 public:
  // With `guarded`, the family ends when this process does.
  Child(Command command, bool guarded);
  // For a process that somebody else started.
  Child(pid_t pid, bool guarded);
  Child(const Child&) = delete;
  // Ends a guarded family that is still running.
  ~Child();

  pid_t pid() const { return family_.leader; }
  bool running() const;
  // It is stopped because it tried to use the terminal from the background.
  bool wants_terminal() const;
  // Reaches every member, after the leader's end too, and never a stranger with a recycled pid.
  bool signal(int number);
  // These two count the members that are alive.
  uint64_t resident_bytes() const;
  double cpu_ms() const;
  void set_guarded(bool guarded);

  // Blocks until the leader has ended. With `end_family`, its descendants are killed.
  Exit reap(bool end_family);

 private:
  void enrol();

  Family family_{};
  Roster::Slot* slot_ = nullptr;
  // Set when the process is not our child, and so no zombie holds its pid for us.
  std::optional<uint64_t> started_;
  bool family_gone_ = false;
};

}  // namespace clpr
