#include "core/guard.h"

#include <poll.h>
#include <sys/wait.h>

#include "core/error.h"
#include "core/signal_relay.h"
#include "core/spawn.h"

namespace clpr {

Guard& Guard::instance() {
  static Guard& guard = *new Guard;  // Never destroyed: signal handlers use it until the very end.
  return guard;
}

void Guard::configure(std::string program, int grace_ms) {
  const std::lock_guard lock(mutex_);
  program_ = std::move(program);
  grace_ms_ = grace_ms;
}

Roster::Slot& Guard::enrol(pid_t shared_group, uint64_t mark) {
  const std::lock_guard lock(mutex_);
  ensure_running();
  uint32_t index = 0;
  while (index < roster_->used && roster_->slots[index].state != Roster::kFree) index++;
  if (index == Roster::kSlots) fail("fork", EAGAIN);
  if (index == roster_->used) roster_->used++;
  Roster::Slot& slot = roster_->slots[index];
  slot.leader = 0;
  slot.shared_group = shared_group;
  slot.mark = mark;
  slot.state = Roster::kRunning;
  return slot;
}

void Guard::hand_over(Roster::Slot& slot) {
  const std::lock_guard lock(mutex_);
  slot.state = Roster::kLingering;
  notify(kSweep);
}

void Guard::add_path(const std::string& path) {
  const std::lock_guard lock(mutex_);
  ensure_running();
  if (paths_.insert(path).second) notify(kAddPath, path);
}

void Guard::drop_path(const std::string& path) {
  const std::lock_guard lock(mutex_);
  if (paths_.erase(path)) notify(kDropPath, path);
}

// Also replaces a guardian that somebody killed.
void Guard::ensure_running() {
  if (pid_ > 0 && waitpid(pid_, nullptr, WNOHANG) == 0) return;
  pid_ = 0;
  if (!roster_) {
    roster_fd_ = make_shared_memory(sizeof(Roster));
    roster_memory_ = std::make_unique<Mapping>(roster_fd_.get(), sizeof(Roster));
    roster_ = reinterpret_cast<Roster*>(roster_memory_->data());
  }
  auto [ours, theirs] = make_socket_pair();
  try {
    // In a session of its own, so that a signal to our whole group spares it.
    spawn({{program_, std::to_string(grace_ms_)},
           {},
           "/",
           {-1, -1, -1, theirs.get(), roster_fd_.get()},
           Grouping::kOwnSession},
          &pid_);
  } catch (const SystemError& error) {
    fail("guardian", error.code);
  }
  relay_signals(*roster_, ours.get());
  socket_ = std::move(ours);
  for (const auto& path : paths_) notify(kAddPath, path);
}

void Guard::notify(Notice notice, const std::string& path) {
  const std::string message = static_cast<char>(notice) + path + kComplete + '\0';
  for (size_t sent = 0; sent < message.size();) {
    const ssize_t count = send_now(socket_.get(), message.data() + sent, message.size() - sent);
    if (count >= 0) {
      sent += count;
    } else if (errno == EAGAIN || errno == EINTR) {
      wait_ready(socket_.get(), POLLOUT, -1);
    } else {
      return;  // It is dead; its replacement gets every path again.
    }
  }
}

}  // namespace clpr
