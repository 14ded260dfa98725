#include <sys/event.h>

#include <cstdint>
#include <map>
#include <mutex>

#include "core/exit_watch.h"
#include "core/thread.h"

namespace clpr {
namespace {

// libuv polls only what it can make non-blocking, which a kqueue may refuse. So one thread waits on
// the kqueue, and closes a pipe for each watch.
class Exits {
 public:
  Exits() : queue_(check(kqueue(), "kqueue")) {
    pthread_detach(start_thread([this] { run(); }));
  }

  Fd watch(pid_t pid) {
    auto [watch, held] = make_pipe();
    struct kevent change;
    EV_SET(&change, pid, EVFILT_PROC, EV_ADD | EV_ONESHOT, NOTE_EXIT, 0, nullptr);
    const std::lock_guard lock(mutex_);
    if (kevent(queue_.get(), &change, 1, nullptr, 0, nullptr) == 0) {
      held_.emplace(pid, std::move(held));
    } else if (errno != ESRCH) {
      return Fd();
    }
    return std::move(watch);
  }

 private:
  void run() {
    struct kevent event;
    while (retry([&] { return kevent(queue_.get(), nullptr, 0, &event, 1, nullptr); }) > 0) {
      const std::lock_guard lock(mutex_);
      held_.erase(static_cast<pid_t>(event.ident));
    }
  }

  Fd queue_;
  std::mutex mutex_;
  std::multimap<pid_t, Fd> held_;
};

}  // namespace

Fd watch_exit_natively(pid_t pid) {
  static Exits& exits = *new Exits;  // Never destroyed: its thread outlives main.
  return exits.watch(pid);
}

}  // namespace clpr
