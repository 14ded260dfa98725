#pragma once

#include <atomic>
#include <cstdint>

#include "core/family.h"

namespace clpr {

// The families to end when a process dies, in memory that it shares with its guardian.
// Joining and leaving cost no system call.
struct Roster {
  enum State : uint32_t {
    kFree,
    kRunning,
    // The leader is reaped but descendants remain. Only the guardian frees such a slot.
    kLingering,
  };

  struct Slot {
    std::atomic<State> state;
    pid_t leader;
    pid_t shared_group;
    uint64_t mark;

    Family family() const { return {leader, shared_group, mark, state == kLingering}; }
  };

  static constexpr uint32_t kSlots = 1 << 16;

  // Safe in a signal handler if `visit` is.
  template <typename Visit>
  void each(Visit visit) {
    for (uint32_t i = 0; i < used && i < kSlots; i++) {
      if (slots[i].state != kFree) visit(slots[i]);
    }
  }

  std::atomic<uint32_t> used;
  Slot slots[kSlots];
};

// What a process sends its guardian: one of these bytes, a path or nothing, kComplete and a NUL.
enum Notice : char { kAddPath = '+', kDropPath = '-', kSweep = '?', kEnding = '!' };
// No UTF-8 text holds this byte.
inline constexpr char kComplete = '\xff';

// The guardian's descriptors.
inline constexpr int kGuardianSocket = 3;
inline constexpr int kGuardianRoster = 4;

}  // namespace clpr
