#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "core/lock_owner.h"
#include "core/proc_file_linux.h"

namespace clpr {
namespace {

bool has_open(pid_t pid, const struct stat& file) {
  for (const int fd : numbered_entries(proc_path(pid, "fd"))) {
    struct stat info;
    if (stat((proc_path(pid, "fd/") + std::to_string(fd)).c_str(), &info) < 0) continue;
    if (info.st_dev == file.st_dev && info.st_ino == file.st_ino) return true;
  }
  return false;
}

}  // namespace

pid_t lock_owner(const std::string& path) {
  struct stat file;
  if (stat(path.c_str(), &file) < 0) return 0;
  const std::string table = read_proc_file("/proc/locks");
  for (size_t at = 0, end; (end = table.find('\n', at)) != std::string::npos; at = end + 1) {
    pid_t pid;
    unsigned high, low;
    unsigned long long inode;
    // A waiter's line has an arrow before the kind, and so does not match.
    const std::string line = table.substr(at, end - at);
    if (sscanf(line.c_str(), "%*d: FLOCK %*s WRITE %d %x:%x:%llu", &pid, &high, &low, &inode) != 4) continue;
    // On btrfs and overlayfs, stat gives another device than the table does.
    if (inode == file.st_ino && (makedev(high, low) == file.st_dev || has_open(pid, file))) return pid;
  }
  return 0;
}

void note_lock_owner(int, pid_t) {}

}  // namespace clpr
