#include "core/file_lock.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <mutex>

#include "core/lock_owner.h"
#include "core/thread.h"

namespace clpr {
namespace {

// Only a signal ends a wait in flock. This one is ignored by default, so a stray one does no harm.
constexpr int kInterrupt = SIGURG;

// A lock that the thread keeps stands idle until the caller wakes. So at first the thread only
// reports that it was free, and the caller competes for it. After this long it keeps it, to be fair.
constexpr std::chrono::milliseconds kPatience(50);

// A caller that keeps losing is up against a holder in a tight loop. Waking at each release would only slow
// that one.
constexpr useconds_t kPauseStep = 500;
constexpr useconds_t kLongestPause = 2000;

// The handler is ours only for this moment, since the program's own would restart the call.
void interrupt(pthread_t thread, int finished) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  struct sigaction ours = {}, before;
  ours.sa_handler = [](int) {};
  sigaction(kInterrupt, &ours, &before);
  // Again and again: the thread may not have reached its call yet.
  do pthread_kill(thread, kInterrupt);
  while (!wait_ready(finished, POLLIN, 1));
  sigaction(kInterrupt, &before, nullptr);
}

}  // namespace

FileLock::FileLock(std::string path, bool shared)
    : path_(std::move(path)), operation_(shared ? LOCK_SH : LOCK_EX) {
  open_file(O_RDONLY);
}

FileLock::~FileLock() {
  if (!answered_) end_wait();
  if (held_ && operation_ == LOCK_EX) note_lock_owner(file_.get(), 0);
  // Closing is not enough while a child, between its fork and its exec, has the descriptor too.
  flock(file_.get(), LOCK_UN);
  end_wait();
}

void FileLock::open_file(int access) {
  const int flags = access | O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
  Fd file(open(path_.c_str(), flags | O_CREAT, 0666));
  const int error = errno;
  // O_CREAT is refused for a folder, and for another user's file in /tmp.
  if (!file) file.reset(open(path_.c_str(), flags));
  if (!file) fail("open", error);
  file_ = std::move(file);
}

bool FileLock::try_lock() {
  // A thread that has its answer is joined after the release, so that nobody waits for that too.
  if (!answered_) end_wait();
  for (bool writable = false; !held_;) {
    if (retry([&] { return flock(file_.get(), operation_ | LOCK_NB); }) == 0) {
      struct stat info;
      check(fstat(file_.get(), &info), "fstat");
      // Somebody removed the file, and later callers will lock a new one.
      held_ = info.st_nlink > 0;
      if (held_ && operation_ == LOCK_EX) note_lock_owner(file_.get(), getpid());
    } else if (errno == EWOULDBLOCK) {
      return false;
    } else if (errno != EBADF || std::exchange(writable, true)) {  // NFS wants a writable file.
      fail("flock");
    }
    if (!held_) open_file(writable ? O_RDWR : O_RDONLY);
  }
  return true;
}

int FileLock::begin_wait() {
  end_wait();
  auto [waited, waiting] = make_pipe();
  if (!first_wait_) first_wait_ = std::chrono::steady_clock::now();
  cancelled_ = answered_ = false;
  const useconds_t pause = std::min(waits_++ * kPauseStep, kLongestPause);
  waiter_ = start_thread([this, pause, waiting = std::move(waiting)] {
    sigset_t just_this;
    sigemptyset(&just_this);
    sigaddset(&just_this, kInterrupt);
    pthread_sigmask(SIG_UNBLOCK, &just_this, nullptr);
    if (pause > 0) usleep(pause);
    while (!cancelled_ && flock(file_.get(), operation_) < 0 && errno == EINTR);
    if (std::chrono::steady_clock::now() - *first_wait_ < kPatience) flock(file_.get(), LOCK_UN);
    answered_ = true;
    // A byte, as a forked child could put off the end of file.
    retry([&] { return write(waiting.get(), "", 1); });
  });
  waited_ = std::move(waited);
  return waited_.get();
}

void FileLock::end_wait() {
  if (!waiter_) return;
  cancelled_ = true;
  if (!answered_) interrupt(*waiter_, waited_.get());
  pthread_join(*std::exchange(waiter_, std::nullopt), nullptr);
  waited_.reset();
}

}  // namespace clpr
