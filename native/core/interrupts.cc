#include "core/interrupts.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <algorithm>

#include "core/thread.h"

namespace clpr {

void Interrupts::send(const std::string& path, int32_t state, Mode mode, double time) {
  constexpr int kPatienceMs = 1000;
  const Fd fifo(open(path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC));
  if (!fifo && errno != ENXIO && errno != ENOENT) fail("open");
  // A write this small is never split.
  const Order order{state, mode, time};
  while (fifo && write(fifo.get(), &order, sizeof order) < 0 && errno == EAGAIN &&
         wait_ready(fifo.get(), POLLOUT, kPatienceMs));
}

Interrupts::Interrupts(const std::string& path, std::function<void()> stop)
    : stop_(std::move(stop)), ending_(make_pipe()) {
  clpr::check(mkfifo(path.c_str(), 0600), "mkfifo");
  // For writing too, so that it never reads as ended.
  fifo_.reset(clpr::check(open(path.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC), "open"));
  thread_ = start_thread([this] {
    pollfd wanted[] = {{fifo_.get(), POLLIN, 0}, {ending_.first.get(), POLLIN, 0}};
    while (retry([&] { return poll(wanted, 2, -1); }) > 0 && !wanted[1].revents) {
      const std::lock_guard lock(mutex_);
      take_orders();
    }
  });
}

Interrupts::~Interrupts() {
  ending_.second.reset();
  pthread_join(thread_, nullptr);
}

void Interrupts::take_orders() {
  for (Order order; read(fifo_.get(), &order, sizeof order) == sizeof order;) {
    Standing& standing = orders_[order.state];
    if (order.mode != kUnblock) standing.time = std::max(standing.time, order.time);
    if (order.mode != kOnce) standing.blocked = order.mode == kBlock;
  }
  if (running_ && !stopped_by_ && (stopped_by_ = applying(running_, since_))) stop_();
}

double Interrupts::applying(int32_t state, double since) const {
  const auto found = orders_.find(state);
  if (found == orders_.end()) return 0;
  return found->second.blocked || found->second.time > since ? found->second.time : 0;
}

double Interrupts::check(int32_t state, double since) {
  const std::lock_guard lock(mutex_);
  take_orders();
  return applying(state, since);
}

double Interrupts::enter(int32_t state, double since) {
  const std::lock_guard lock(mutex_);
  take_orders();
  const double time = applying(state, since);
  running_ = time ? 0 : state;
  since_ = since;
  return time;
}

double Interrupts::leave() {
  const std::lock_guard lock(mutex_);
  running_ = 0;
  return std::exchange(stopped_by_, 0);
}

void Interrupts::forget(int32_t state) {
  const std::lock_guard lock(mutex_);
  orders_.erase(state);
}

}  // namespace clpr
