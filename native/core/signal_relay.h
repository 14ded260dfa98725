#pragma once

#include "core/roster.h"

namespace clpr {

// A terminal signals only its foreground group, and our children lead groups of their own. These
// handlers pass Ctrl-Z and `fg` on, and have the guardian clean up before a fatal signal takes
// effect. Being native, they work while JavaScript is in a busy loop.
// A signal that the program handles or ignores, now or later, is left to the program.
void relay_signals(Roster& roster, int guardian_socket);

}  // namespace clpr
