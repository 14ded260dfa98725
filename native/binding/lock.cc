#include <map>
#include <memory>

#include "binding/convert.h"
#include "core/file_lock.h"
#include "core/links.h"
#include "core/lock_owner.h"

namespace clpr::binding {
namespace {

// One thread's locks, by number: a wrapped object would cost a fifth of a whole lock and release.
// The table goes with the functions that share it, so the end of a worker thread releases them.
struct Locks {
  FileLock& at(Info info) {
    const auto found = open.find(to_uint(info[0]));
    if (found == open.end()) fail("flock", EBADF);
    return found->second;
  }

  std::map<uint32_t, FileLock> open;
  uint32_t last = 0;
};

}  // namespace

void export_lock(Napi::Object exports) {
  const auto locks = std::make_shared<Locks>();
  define(exports, "openLock", [locks](Info info) {
    while (!locks->open.try_emplace(++locks->last, to_text(info[0]), to_bool(info[1])).second);
    return number(info, locks->last);
  });
  define(exports, "tryLock", [locks](Info info) { return boolean(info, locks->at(info).try_lock()); });
  define(exports, "awaitLock", [locks](Info info) { return number(info, locks->at(info).begin_wait()); });
  define(exports, "closeLock", [locks](Info info) { locks->open.erase(to_uint(info[0])); });
  define(exports, "lockOwner", [](Info info) { return number(info, lock_owner(to_text(info[0]))); });
  define(exports, "followLinks",
         [](Info info) { return Napi::String::New(info.Env(), follow_links(to_text(info[0]))); });
}

}  // namespace clpr::binding
