#include "core/command_threads.h"

#include <poll.h>

#include <algorithm>
#include <cerrno>
#include <optional>
#include <tuple>

#include "core/exit_watch.h"
#include "core/thread.h"

namespace clpr {
namespace {

// Past this much output that the caller has not taken, commands wait.
constexpr size_t kMostUnread = 1024 * 1024;
// How soon a stopped command is given up on, if a descendant that left its group still holds its pipes.
constexpr int kStopCheckMs = 250;
// With fewer orders than this for each thread, the caller is asked for more.
constexpr size_t kLowWater = 4;

using Clock = std::chrono::steady_clock;

double milliseconds_since(Clock::time_point start) {
  return std::chrono::duration<double, std::milli>(Clock::now() - start).count();
}

// Tells a leftover such as `> >(sort > file)`, which must finish, from one that waits, as a server does.
class IdleWatch {
 public:
  bool only_idlers_left(const Child& child) {
    if (milliseconds_since(checked_) < kStopCheckMs) return false;
    checked_ = Clock::now();
    if (child.running()) return false;
    const double used = child.cpu_ms();
    return std::exchange(used_, used) == used;
  }

 private:
  Clock::time_point checked_ = Clock::now();
  double used_ = -1;
};

// Reads on, since a closed pipe would kill the leftover at its next write.
void discard_output(Fd pipe) {
  try {
    pthread_detach(start_thread([pipe = std::move(pipe)] {
      for (char bytes[4096]; retry([&] { return read(pipe.get(), bytes, sizeof bytes); }) > 0;) continue;
    }));
  } catch (const SystemError&) {
    // With no thread to spare, the pipe closes.
  }
}

}  // namespace

CommandThreads::CommandThreads() : bell_(make_socket_pair()) { set_blocking(bell(), false); }

void CommandThreads::set_width(size_t width) {
  const std::lock_guard lock(mutex_);
  width_ = width;
  add_threads();
  work_.notify_all();
}

void CommandThreads::submit(Order order) {
  const std::lock_guard lock(mutex_);
  orders_.push_back(std::move(order));
  add_threads();
  if (threads_ == 0) {
    orders_.pop_back();
    fail("fork", EAGAIN);
  }
  if (busy_ < threads_) work_.notify_one();
}

void CommandThreads::add_threads() {
  try {
    for (; threads_ < std::min(width_, busy_ + orders_.size()); threads_++) {
      pthread_detach(start_thread([self = shared_from_this()] { self->serve(); }));
    }
  } catch (const SystemError&) {
    // Threads count against the limit on processes. Those that exist will do the work.
  }
}

std::vector<CommandThreads::Event> CommandThreads::take(bool recall) {
  const std::lock_guard lock(mutex_);
  char byte;
  if (std::exchange(rung_, false)) retry([&] { return read(bell(), &byte, 1); });
  if (std::exchange(held_, false) || recall) {
    for (const Order& order : orders_) {
      if (order.ahead) events_.push_back({Event::kRecalled, order.id});
    }
    std::erase_if(orders_, [](const Order& order) { return order.ahead; });
    if (!orders_.empty()) work_.notify_all();
  }
  if (std::exchange(unread_, 0) >= kMostUnread) room_.notify_all();
  return std::exchange(events_, {});
}

void CommandThreads::deliver(Running& running, int signal) {
  running.stop_signal = signal;
  if (!running.child) return;
  running.child->signal(signal);
  // A stopped process acts on no other signal.
  if (signal != SIGKILL) running.child->signal(SIGCONT);
}

bool CommandThreads::stop(uint32_t id, int signal) {
  const std::lock_guard lock(mutex_);
  if (std::erase_if(orders_, [&](const Order& order) { return order.id == id; }) > 0) {
    report({Event::kRecalled, id}, true);
    return true;
  }
  const auto found = running_.find(id);
  if (found == running_.end()) return false;
  deliver(found->second, signal);
  return true;
}

uint64_t CommandThreads::resident_bytes(uint32_t id) {
  const std::lock_guard lock(mutex_);
  const auto found = running_.find(id);
  return found != running_.end() && found->second.child ? found->second.child->resident_bytes() : 0;
}

std::vector<CommandThreads::Live> CommandThreads::list() {
  const std::lock_guard lock(mutex_);
  std::vector<Live> live;
  for (const auto& [id, running] : running_) {
    if (const Child* child = running.child)
      live.push_back({id, child->pid(), milliseconds_since(running.began), child->wants_terminal()});
  }
  return live;
}

void CommandThreads::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  orders_.clear();
  for (auto& [id, running] : running_) deliver(running, SIGKILL);
  work_.notify_all();
  room_.notify_all();
}

void CommandThreads::report(Event event, bool urgent) {
  unread_ += event.bytes.size();
  events_.push_back(std::move(event));
  if (rung_ || !(urgent || unread_ >= kLargestOutput || orders_.size() < width_ * kLowWater)) return;
  rung_ = true;
  send_now(bell_.second.get(), "", 1);
}

bool CommandThreads::has_work() const {
  return !orders_.empty() && busy_ < width_ && !(held_ && orders_.front().ahead);
}

bool CommandThreads::is_stopping(uint32_t id) {
  const std::lock_guard lock(mutex_);
  return running_[id].stop_signal != 0;
}

void CommandThreads::serve() {
  std::unique_lock lock(mutex_);
  for (;;) {
    work_.wait(lock, [&] { return closed_ || threads_ > width_ || has_work(); });
    // A thread counts against the limit on processes, which may be why the width fell.
    if (closed_ || threads_ > width_) break;
    Order order = std::move(orders_.front());
    orders_.pop_front();
    running_[order.id] = {};
    busy_++;
    lock.unlock();
    Event last = run(order);
    lock.lock();
    running_.erase(order.id);
    busy_--;
    const bool failed = last.kind != Event::kEnded || last.code != 0;
    held_ |= failed;
    const bool out_of_processes = last.kind == Event::kNotStarted && last.code == EAGAIN;
    report(std::move(last), failed);
    if (out_of_processes && threads_ > 1) break;
  }
  threads_--;
  // It may have taken the wake-up that was meant for an order.
  work_.notify_one();
}

CommandThreads::Event CommandThreads::run(Order& order) {
  const auto began = Clock::now();
  std::optional<Child> child;
  Fd pipes[2];
  try {
    Fd theirs[2];
    const Fd input = std::move(order.input);
    for (int stream = 0; order.captured && stream < 2; stream++) {
      std::tie(pipes[stream], theirs[stream]) = make_pipe();
      order.command.fds[stream + 1] = theirs[stream].get();
    }
    child.emplace(std::move(order.command), true);
  } catch (const SystemError& error) {
    return {.kind = Event::kNotStarted, .id = order.id, .code = error.code, .step = error.step};
  }
  const pid_t pid = child->pid();
  {
    const std::lock_guard lock(mutex_);
    Running& running = running_[order.id];
    running.child = &*child;
    running.began = began;
    if (running.stop_signal) deliver(running, running.stop_signal);
    if (order.reports_start) report({.kind = Event::kStarted, .id = order.id, .pid = pid}, true);
  }
  if (order.captured) collect(order, *child, pipes);
  wait_for_exit(pid);
  bool stopped;
  {
    // Before the reaping, after which its pid may be another's.
    const std::lock_guard lock(mutex_);
    stopped = running_[order.id].stop_signal != 0;
    running_.erase(order.id);
  }
  const Exit exit = child->reap(stopped);
  return {Event::kEnded, order.id, exit.code, exit.signal, pid, milliseconds_since(began)};
}

void CommandThreads::collect(const Order& order, const Child& child, Fd (&pipes)[2]) {
  const uint32_t id = order.id;
  char bytes[kLargestOutput];
  IdleWatch watch;
  bool abandoned = false;
  for (int last_turns = 16; (pipes[0] || pipes[1]) && last_turns > 0;) {
    const bool over = abandoned || (is_stopping(id) && !child.running());
    pollfd wanted[2] = {{pipes[0].get(), POLLIN, 0}, {pipes[1].get(), POLLIN, 0}};
    const int ready = poll(wanted, 2, over ? 0 : kStopCheckMs);
    // What the pipes hold is still taken, which is 16 reads at most.
    if (over) last_turns = ready > 0 ? last_turns - 1 : 0;
    // Only in a silence: a leftover that waits for us to read is not idle.
    if (ready == 0 && order.ends_at_exit && !over) abandoned = watch.only_idlers_left(child);
    for (int stream = 0; ready > 0 && stream < 2; stream++) {
      if (!wanted[stream].revents) continue;
      const ssize_t count = retry([&] { return read(wanted[stream].fd, bytes, sizeof bytes); });
      if (count <= 0) {
        pipes[stream].reset();
        continue;
      }
      std::unique_lock lock(mutex_);
      room_.wait(lock, [&] { return unread_ < kMostUnread || closed_; });
      if (!closed_)
        report({.kind = Event::kOutput, .id = id, .code = stream + 1, .bytes = {bytes, bytes + count}},
               false);
    }
  }
  for (Fd& pipe : pipes) {
    if (abandoned && pipe) discard_output(std::move(pipe));
  }
}

}  // namespace clpr
