#pragma once

namespace clpr {

// For process 1 of a container, to which the kernel gives every orphan. Call it at intervals from the main
// thread's event loop. It reaps the zombies that were there at the last call too: their owner, if any, would
// have by now.
void reap_orphans();

}  // namespace clpr
