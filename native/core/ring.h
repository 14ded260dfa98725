#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>

#include "core/fd.h"
#include "core/shared_memory.h"

namespace clpr {

// One end of two single-producer rings in shared memory, one for each direction.
//
//   +---------------+---------------+--------------+---------------+-------------+-------------+
//   | side 0 header | side 1 header | hint words   | claim words   | side 0 ring | side 1 ring |
//   +---------------+---------------+--------------+---------------+-------------+-------------+
//   0               384             kHintsOffset   kClaimsOffset   kDataOffset
//
//   header word  written by                   meaning
//   written      its side                     words put in its own ring, modulo 2^32
//   read         its side                     words taken from the other ring, modulo 2^32
//   wants        its side; the peer clears    why it sleeps: kData, kSpace or both
//
// All three are sequentially consistent. A sleeper stores `wants` and then loads the positions; a
// publisher stores a position and then loads `wants`. One of them must see the other's store, so no
// wake-up is lost. The wake-up is a byte on a socket, whose end of file also reports a death.
//
// Callers fill and read ring memory in place. Hint and claim words belong to lib/channel/.
class Ring {
 public:
  static constexpr uint32_t kWords = 1 << 17;
  static constexpr uint32_t kClaims = 2048;
  static constexpr size_t kHintsOffset = 768;
  static constexpr size_t kClaimsOffset = 1024;
  static constexpr size_t kDataOffset = kClaimsOffset + kClaims * 4;
  static constexpr size_t kBytes = kDataOffset + size_t{2} * kWords * 4;

  static constexpr uint32_t kData = 1;
  static constexpr uint32_t kSpace = 2;

  Ring(std::shared_ptr<Mapping> memory, Fd bell, int side);
  Ring(int memory_fd, Fd bell, int side)
      : Ring(std::make_shared<Mapping>(memory_fd, kBytes), std::move(bell), side) {}

  const std::shared_ptr<Mapping>& memory() const { return memory_; }
  int bell() const { return bell_.get(); }
  uint32_t* outgoing() const { return words(side_); }
  const uint32_t* incoming() const { return words(1 - side_); }

  // Shows both positions to the peer, and wakes it if that is what it waits for.
  void publish(uint32_t written, uint32_t read);
  uint32_t peer_written() { return seen_written_ = peer_->written.load(); }
  uint32_t peer_read() { return seen_read_ = peer_->read.load(); }

  // These three concern news: a position of the peer that moved since it was last loaded.
  bool has_news(uint32_t wants) const;
  bool spin(uint32_t wants, uint32_t microseconds) const;
  // Asks for the bell. False, with nothing asked, if there is news already.
  bool sleep(uint32_t wants);

  // Empties the bell. False once the peer has closed it.
  bool answer();

  // Descriptors travel on the bell, so they outlive their sender. False if the bell is full.
  bool send_descriptor(int fd);
  // The next that the peer sent. Nothing if this process had no room for it.
  Fd take_descriptor();

 private:
  ssize_t read_bell();

  // A cache line for each word, at Apple silicon's size.
  struct Header {
    alignas(128) std::atomic<uint32_t> written;
    alignas(128) std::atomic<uint32_t> read;
    alignas(128) std::atomic<uint32_t> wants;
  };
  static_assert(2 * sizeof(Header) <= kHintsOffset);

  uint32_t* words(int side) const {
    return reinterpret_cast<uint32_t*>(memory_->data() + kDataOffset) + side * kWords;
  }

  Fd bell_;
  std::deque<Fd> descriptors_;
  std::shared_ptr<Mapping> memory_;
  int side_;
  Header* own_;
  Header* peer_;
  uint32_t written_ = 0;
  uint32_t read_ = 0;
  uint32_t seen_written_ = 0;
  uint32_t seen_read_ = 0;
};

}  // namespace clpr
