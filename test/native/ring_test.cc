#include "core/ring.h"

#include <algorithm>
#include <thread>

#include "check.h"

using namespace clpr;

// Many times round the ring.
constexpr uint32_t kCount = 3000000;

static uint32_t word_at(uint32_t position) { return position * 2654435761U; }

// A lost wake-up shows as a wait that runs out of patience.
static void await(Ring& ring, uint32_t wants, uint32_t position) {
  if ((position % 3 == 0 && ring.spin(wants, 5)) || !ring.sleep(wants)) return;
  CHECK(wait_ready(ring.bell(), POLLIN, kPatienceMs));
  ring.answer();
}

static void produce(Ring& ring) {
  for (uint32_t written = 0; written < kCount;) {
    const uint32_t end =
        std::min({ring.peer_read() + Ring::kWords, written + 1 + word_at(written) % 999, kCount});
    if (end == written) await(ring, Ring::kSpace, written);
    for (; written < end; written++) ring.outgoing()[written % Ring::kWords] = word_at(written);
    ring.publish(written, 0);
  }
}

static void consume(Ring& ring) {
  for (uint32_t read = 0; read < kCount;) {
    const uint32_t end = ring.peer_written();
    if (end == read) await(ring, Ring::kData, read);
    for (; read < end; read++) CHECK(ring.incoming()[read % Ring::kWords] == word_at(read));
    ring.publish(0, read);
  }
}

static void words_cross_between_processes_in_both_directions() {
  for (const int side : {0, 1}) {
    const Fd memory = make_shared_memory(Ring::kBytes);
    FdPair bells = make_socket_pair();
    const pid_t producer = in_other_process([&] {
      Ring ring(memory.get(), std::move(bells.second), 1 - side);
      produce(ring);
    });
    bells.second.reset();
    Ring ring(memory.get(), std::move(bells.first), side);
    consume(ring);
    CHECK(status_of(producer) == 0);
    // At most the rings that were never answered come before the end of file.
    int answers = 0;
    while (ring.answer()) CHECK(++answers < 1000);
  }
}

// ThreadSanitizer follows addresses, so both ends share one mapping here.
static void words_cross_between_threads() {
  const auto memory = std::make_shared<Mapping>(make_shared_memory(Ring::kBytes).get(), Ring::kBytes);
  FdPair bells = make_socket_pair();
  Ring near(memory, std::move(bells.first), 0);
  Ring far(memory, std::move(bells.second), 1);
  std::thread producer([&] { produce(far); });
  consume(near);
  producer.join();
}

static void the_bell_rings_only_for_a_sleeper() {
  const Fd memory = make_shared_memory(Ring::kBytes);
  FdPair bells = make_socket_pair();
  Ring near(memory.get(), std::move(bells.first), 0);
  Ring far(memory.get(), std::move(bells.second), 1);
  far.publish(1, 0);
  CHECK(!wait_ready(near.bell(), POLLIN, 0));
  CHECK(!near.sleep(Ring::kData));
  CHECK(near.peer_written() == 1 && near.sleep(Ring::kData));
  far.publish(1, 5);
  CHECK(!wait_ready(near.bell(), POLLIN, 0));
  far.publish(2, 5);
  CHECK(wait_ready(near.bell(), POLLIN, 0));
}

int main() {
  words_cross_between_processes_in_both_directions();
  words_cross_between_threads();
  the_bell_rings_only_for_a_sleeper();
  CHECK(failing_step([] { Ring(make_shared_memory(64).get(), Fd(), 0); }) == "mmap");
}
