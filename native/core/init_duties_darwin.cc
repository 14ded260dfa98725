#include "core/init_duties.h"

namespace clpr {

// Process 1 is always launchd.
void reap_orphans() {}

}  // namespace clpr
