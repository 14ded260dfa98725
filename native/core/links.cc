#include "core/links.h"

#include <unistd.h>

#include <climits>
#include <cstdlib>

#include "core/error.h"

namespace clpr {

std::string follow_links(std::string path) {
  constexpr int kMostLinks = 40;
  char target[PATH_MAX];
  for (int links = 0; links <= kMostLinks; links++) {
    while (path.size() > 1 && path.back() == '/') path.pop_back();
    const size_t name = path.rfind('/') + 1;
    if (!path.compare(name, 3, ".") || !path.compare(name, 3, "..")) {
      if (!realpath(path.c_str(), target)) fail("realpath");
      return target;
    }
    const ssize_t size = readlink(path.c_str(), target, sizeof target);
    if (size <= 0) return path;
    path.erase(target[0] == '/' ? 0 : name).append(target, size);
  }
  fail("readlink", ELOOP);
}

}  // namespace clpr
