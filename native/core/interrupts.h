#pragma once

#include <pthread.h>

#include <functional>
#include <map>
#include <mutex>
#include <string>

#include "core/fd.h"

namespace clpr {

// Orders to interrupt states, which reach a process even while its main thread is in an endless loop.
// Any process writes them to a FIFO. Times are on the clock that all processes share: an order
// applies only to a call made before it, however the two race.
class Interrupts {
 public:
  enum Mode : int32_t { kOnce, kBlock, kUnblock };

  // Does nothing if nobody listens.
  static void send(const std::string& path, int32_t state, Mode mode, double time);

  // Makes the FIFO. `stop` is called on another thread, at most once between `enter` and `leave`.
  Interrupts(const std::string& path, std::function<void()> stop);
  Interrupts(const Interrupts&) = delete;
  ~Interrupts();

  // Each gives the time of the order that applies to a call made at `since`, or 0.
  double check(int32_t state, double since);
  // The call is running from here on, unless an order applies already.
  double enter(int32_t state, double since);
  // Not 0 if `stop` was called.
  double leave();

  void forget(int32_t state);

 private:
  struct Order {
    int32_t state;
    Mode mode;
    double time;
  };
  struct Standing {
    double time = 0;
    bool blocked = false;
  };

  void take_orders();
  double applying(int32_t state, double since) const;

  std::function<void()> stop_;
  Fd fifo_;
  FdPair ending_;
  pthread_t thread_;
  std::mutex mutex_;
  std::map<int32_t, Standing> orders_;
  int32_t running_ = 0;
  double since_ = 0;
  double stopped_by_ = 0;
};

}  // namespace clpr
