#pragma once

#include <string>

namespace clpr {

// A path whose last part is the file's own name, and no link to it. The file need not exist.
// The earlier parts are left for the kernel to follow, so most calls cost one system call.
std::string follow_links(std::string path);

}  // namespace clpr
