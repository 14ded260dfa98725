#include <cstdint>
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
    const auto found = open.find(to_int(info[0]));
    if (found == open.end()) fail("flock", EBADF);
    return *found->second;
  }

  std::map<int, std::unique_ptr<FileLock>> open;
  int last = 0;
};

}  // namespace

void export_lock(Napi::Object exports) {
  const auto locks = std::make_shared<Locks>();
  // (lock file, shared, the path that must be no link). Opens it and tries once: the number is negative if
  // that failed.
  define(exports, "openLock", [locks](Info info) {
    if (info[2].IsString()) {
      const std::string path = to_text(info[2]);
      if (follow_links(path) != path) return number(info, 0);
    }
    auto lock = std::make_unique<FileLock>(to_text(info[0]), to_bool(info[1]));
    const bool held = lock->try_lock();
    do locks->last = locks->last % INT32_MAX + 1;
    while (!locks->open.try_emplace(locks->last, std::move(lock)).second);
    return number(info, held ? locks->last : -locks->last);
  });
  define(exports, "tryLock", [locks](Info info) { return boolean(info, locks->at(info).try_lock()); });
  define(exports, "awaitLock", [locks](Info info) { return number(info, locks->at(info).begin_wait()); });
  define(exports, "closeLock", [locks](Info info) { locks->open.erase(to_int(info[0])); });
  define(exports, "lockOwner", [](Info info) { return number(info, lock_owner(to_text(info[0]))); });
  define(exports, "followLinks",
         [](Info info) { return Napi::String::New(info.Env(), follow_links(to_text(info[0]))); });
}

}  // namespace clpr::binding
