#include "core/ring.h"

#include <sys/socket.h>

#include <chrono>

#include "core/error.h"
#include "core/local_socket.h"

namespace clpr {
namespace {

inline void relax() {
#if defined(__x86_64__)
  asm volatile("pause");
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

}  // namespace

Ring::Ring(std::shared_ptr<Mapping> memory, Fd bell, int side)
    : bell_(std::move(bell)), memory_(std::move(memory)), side_(side) {
  set_inheritable(bell_.get(), false);
  auto* headers = reinterpret_cast<Header*>(memory_->data());
  own_ = headers + side;
  peer_ = headers + (1 - side);
}

void Ring::publish(uint32_t written, uint32_t read) {
  uint32_t news = 0;
  if (written != written_) {
    own_->written.store(written_ = written);
    news |= kData;
  }
  if (read != read_) {
    own_->read.store(read_ = read);
    news |= kSpace;
  }
  // A failed send means a bell that is full, and so rings already, or a peer that is gone.
  if ((peer_->wants.load() & news) && peer_->wants.exchange(0)) send_now(bell_.get(), "!", 1);
}

bool Ring::has_news(uint32_t wants) const {
  return ((wants & kData) && peer_->written.load() != seen_written_) ||
         ((wants & kSpace) && peer_->read.load() != seen_read_);
}

bool Ring::spin(uint32_t wants, uint32_t microseconds) const {
  if (has_news(wants)) return true;
  using Clock = std::chrono::steady_clock;
  const auto deadline = Clock::now() + std::chrono::microseconds(microseconds);
  do {
    for (int i = 0; i < 8; i++) {
      relax();
      if (has_news(wants)) return true;
    }
  } while (Clock::now() < deadline);
  return false;
}

bool Ring::sleep(uint32_t wants) {
  own_->wants.store(wants);
  if (!has_news(wants)) return true;
  own_->wants.store(0);
  return false;
}

ssize_t Ring::read_bell() {
  std::optional<Fd> descriptor;
  const ssize_t count = receive_bytes(bell_.get(), MSG_DONTWAIT, descriptor);
  if (descriptor) descriptors_.push_back(std::move(*descriptor));
  return count;
}

bool Ring::answer() {
  const ssize_t count = read_bell();
  return count > 0 || (count < 0 && errno == EAGAIN);
}

bool Ring::send_descriptor(int fd) {
  // A peer that has gone needs none.
  return send_with_byte(bell_.get(), fd, MSG_DONTWAIT) > 0 || errno == EPIPE || errno == ECONNRESET;
}

Fd Ring::take_descriptor() {
  while (descriptors_.empty() && read_bell() > 0);
  if (descriptors_.empty()) return {};
  Fd next = std::move(descriptors_.front());
  descriptors_.pop_front();
  return next;
}

}  // namespace clpr
