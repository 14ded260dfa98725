#pragma once

#include <vector>

namespace clpr {

// The descriptors above 2 that this process was started with, as by `<(...)` or `3>file`.
// Call it before opening anything.
std::vector<int> inherited_descriptors();

}  // namespace clpr
