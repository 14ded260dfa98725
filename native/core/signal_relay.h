#pragma once

#include "core/roster.h"

namespace clpr {

// A terminal signals only its foreground group, and our children lead groups of their own. These
// handlers pass Ctrl-Z and `fg` on, and have the guardian clean up before a fatal signal takes
// effect. Being native, they work while JavaScript is in a busy loop.
// A signal that the program handles or ignores, now or later, is left to the program.
void relay_signals(Roster& roster, int guardian_socket);

// Has the signals that end a process do so through clpr, unless the program handles them. Process 1 of a
// container needs that, since the kernel drops a signal for which it has no handler.
void relay_fatal_signals();

// Node puts back, as it ends, the terminal's modes that it saw as it started. A worker must not: they are its
// parent's.
void leave_terminal_alone();

// Points the standard descriptors that are terminals at /dev/null. For the very end of such a worker.
void let_go_of_terminal();

}  // namespace clpr
