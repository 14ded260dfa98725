#include "core/inherited.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>

namespace clpr {
namespace {

struct Open {
  int fd;
  struct stat file;
  int access;
  bool closes_on_exec;

  bool same_file(const Open& other) const {
    return file.st_dev == other.file.st_dev && file.st_ino == other.file.st_ino;
  }
};

std::vector<Open> list_open() {
  std::vector<Open> all;
  DIR* folder = opendir("/dev/fd");
  if (!folder) return all;
  while (const dirent* entry = readdir(folder)) {
    Open open{atoi(entry->d_name), {}, 0, false};
    if (entry->d_name[0] == '.' || open.fd == dirfd(folder) || fstat(open.fd, &open.file) < 0) continue;
    open.access = fcntl(open.fd, F_GETFL) & O_ACCMODE;
    open.closes_on_exec = fcntl(open.fd, F_GETFD) & FD_CLOEXEC;
    all.push_back(open);
  }
  closedir(folder);
  return all;
}

// Node marks the low descriptors close-on-exec as it starts, so those are told from its own by their kind.
// Its own are event queues, and pipes of which it holds both ends.
bool is_inherited(const Open& open, const std::vector<Open>& all) {
  const mode_t mode = open.file.st_mode;
  if (!open.closes_on_exec || S_ISREG(mode) || S_ISCHR(mode) || S_ISSOCK(mode)) return true;
  if (!S_ISFIFO(mode)) return false;
#ifdef __APPLE__
  // Nothing there shows that two ends are of one pipe, so only a copy of a standard stream is known.
  return std::any_of(all.begin(), all.end(),
                     [&](const Open& other) { return other.fd <= 2 && other.same_file(open); });
#else
  return std::none_of(all.begin(), all.end(), [&](const Open& other) {
    return other.access != open.access && other.same_file(open);
  });
#endif
}

}  // namespace

std::vector<int> inherited_descriptors() {
  const std::vector<Open> all = list_open();
  std::vector<int> inherited;
  for (const Open& open : all) {
    if (open.fd > 2 && is_inherited(open, all)) inherited.push_back(open.fd);
  }
  return inherited;
}

}  // namespace clpr
