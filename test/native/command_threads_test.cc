#include "core/command_threads.h"

#include <signal.h>

#include <map>

#include "check.h"
#include "core/guard.h"

using namespace clpr;
using Event = CommandThreads::Event;

struct Batch {
  explicit Batch(size_t width) { threads->set_width(width); }
  ~Batch() { threads->close(); }

  void submit(uint32_t id, const std::string& script, bool ahead = false) {
    threads->submit({id, {{"sh", "-c", script}, {}, "", {-1, 1, 2}}, Fd(), true, true, ahead});
  }

  // Takes events until this many commands have had their last.
  void take(size_t count, bool until_started = false) {
    while ((until_started ? started : last.size()) < count) {
      CHECK(wait_ready(threads->bell(), POLLIN, kPatienceMs));
      for (Event& event : threads->take(false)) {
        if (event.kind == Event::kOutput)
          output[event.id] += event.bytes;
        else if (event.kind == Event::kStarted)
          started++;
        else
          last.emplace(event.id, event);
      }
    }
  }

  std::shared_ptr<CommandThreads> threads = std::make_shared<CommandThreads>();
  std::map<uint32_t, std::string> output;
  std::map<uint32_t, Event> last;
  size_t started = 0;
};

static void each_command_reports_its_own_output() {
  Batch batch(4);
  for (uint32_t id = 0; id < 100; id++) batch.submit(id, "echo " + std::to_string(id), true);
  batch.submit(100, "head -c 5000000 /dev/zero", true);
  batch.take(101);
  for (uint32_t id = 0; id < 100; id++) CHECK(batch.output[id] == std::to_string(id) + "\n");
  CHECK(batch.output[100].size() == 5000000);
}

static void nothing_that_was_sent_ahead_starts_after_a_failure() {
  Batch batch(1);
  auto [gate, opener] = make_pipe();
  const int input = gate.get();
  batch.threads->submit(
      {1, {{"sh", "-c", "read x; exit 3"}, {}, "", {input, 1, 2}}, std::move(gate), true, false, false});
  batch.submit(2, "true", true);
  opener.reset();
  batch.take(2);
  CHECK(batch.last.at(1).code == 3 && batch.last.at(2).kind == Event::kRecalled);
}

static void a_stop_reaches_a_command_at_any_moment() {
  Batch batch(8);
  for (uint32_t id = 0; id < 40; id++) {
    batch.submit(id, "sleep 600");
    if (id % 2) usleep(id * 50);
    CHECK(batch.threads->stop(id, SIGKILL));
  }
  batch.take(40);
  for (const auto& [id, event] : batch.last) CHECK(event.kind == Event::kRecalled || event.signal == SIGKILL);
  CHECK(!batch.threads->stop(0, SIGKILL));
}

int main() {
  Guard::instance().configure(GUARDIAN, 50);
  each_command_reports_its_own_output();
  nothing_that_was_sent_ahead_starts_after_a_failure();
  a_stop_reaches_a_command_at_any_moment();
}
