#include <fcntl.h>

#include "core/fd.h"
#include "core/lock_owner.h"
#include "core/process_info.h"

// From sys/xattr.h, which cross-compilers lack.
extern "C" {
ssize_t fgetxattr(int fd, const char* name, void* value, size_t size, uint32_t position, int options);
int fsetxattr(int fd, const char* name, const void* value, size_t size, uint32_t position, int options);
}

namespace clpr {

// macOS reports that a flock is held, but gives -1 for its pid. So holders leave theirs in an attribute.
constexpr char kAttribute[] = "clpr.owner";

pid_t lock_owner(const std::string& path) {
  const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct flock range = {};
  range.l_type = F_RDLCK;
  range.l_whence = SEEK_SET;
  if (!file || fcntl(file.get(), F_GETLK, &range) < 0 || range.l_type != F_WRLCK) return 0;
  pid_t pid = 0;
  fgetxattr(file.get(), kAttribute, &pid, sizeof pid, 0, 0);
  return pid > 0 && is_alive(pid) ? pid : 0;
}

void note_lock_owner(int fd, pid_t pid) { fsetxattr(fd, kAttribute, &pid, sizeof pid, 0, 0); }

}  // namespace clpr
