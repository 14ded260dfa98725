#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/child.h"

namespace clpr {

// Runs commands on threads, one for each that is running. A thread starts its command, collects the output,
// reaps it and takes the next, so the caller's event loop neither waits for a vfork nor wakes for each quick
// command.
class CommandThreads : public std::enable_shared_from_this<CommandThreads> {
 public:
  struct Order {
    uint32_t id;
    // With `captured`, its stdout and stderr are replaced by pipes.
    Command command;
    // Closed once the command has its copy.
    Fd input;
    bool captured;
    bool reports_start;
    // It was given before its turn, and must not start after a failure that the caller has not heard of.
    bool ahead;
    // Once the leader has ended, a descendant that holds the pipes is waited for only while it is busy.
    bool ends_at_exit = false;
  };

  struct Live {
    uint32_t id;
    pid_t pid;
    double milliseconds;
    // It is stopped because it tried to use the terminal.
    bool wants_terminal;
  };

  struct Event {
    enum Kind { kStarted, kOutput, kEnded, kNotStarted, kRecalled };
    Kind kind;
    uint32_t id;
    // kOutput: the descriptor. kEnded: the exit code. kNotStarted: errno.
    int code = 0;
    int signal = 0;
    pid_t pid = 0;
    double milliseconds = 0;
    const char* step = nullptr;
    std::string bytes = {};
  };

  static constexpr size_t kLargestOutput = 64 * 1024;

  CommandThreads();

  // Readable when `take` has something that should not wait.
  int bell() const { return bell_.first.get(); }
  void set_width(size_t width);
  // Fails only if there is no thread, and none can be made.
  void submit(Order order);
  // After a failure, or with `recall`, it also takes back the orders that were given ahead.
  std::vector<Event> take(bool recall);

  // Signals the family, and waits no longer for output than the leader lives. False if it has ended.
  bool stop(uint32_t id, int signal);
  uint64_t resident_bytes(uint32_t id);
  std::vector<Live> list();
  // Kills what is running, and lets the threads end.
  void close();

 private:
  struct Running {
    Child* child = nullptr;
    int stop_signal = 0;
    std::chrono::steady_clock::time_point began;
  };

  void add_threads();
  void serve();
  Event run(Order& order);
  void collect(const Order& order, const Child& child, Fd (&pipes)[2]);
  bool is_stopping(uint32_t id);
  bool has_work() const;
  // These two need the mutex.
  void report(Event event, bool urgent);
  static void deliver(Running& running, int signal);

  std::mutex mutex_;
  std::condition_variable work_, room_;
  FdPair bell_;
  std::deque<Order> orders_;
  std::unordered_map<uint32_t, Running> running_;
  std::vector<Event> events_;
  size_t width_ = 1, threads_ = 0, busy_ = 0, unread_ = 0;
  bool rung_ = false, held_ = false, closed_ = false;
};

}  // namespace clpr
