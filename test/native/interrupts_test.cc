#include "core/interrupts.h"

#include "check.h"
#include "core/local_socket.h"

using namespace clpr;

static void an_order_stops_only_an_earlier_call_of_its_state(const std::string& path) {
  auto [stopped, stopping] = make_pipe();
  const int report = stopping.get();
  Interrupts interrupts(path, [report] { CHECK(write(report, "", 1) == 1); });
  CHECK(interrupts.enter(1, 10) == 0);
  Interrupts::send(path, 2, Interrupts::kOnce, 20);
  Interrupts::send(path, 1, Interrupts::kOnce, 5);
  CHECK(interrupts.check(1, 10) == 0 && !wait_ready(stopped.get(), POLLIN, 0));
  Interrupts::send(path, 1, Interrupts::kOnce, 20);
  read_byte(stopped);
  CHECK(interrupts.leave() == 20 && interrupts.enter(2, 10) == 20 && interrupts.leave() == 0);

  Interrupts::send(path, 1, Interrupts::kBlock, 30);
  CHECK(interrupts.enter(1, 40) == 30);
  Interrupts::send(path, 1, Interrupts::kUnblock, 50);
  CHECK(interrupts.enter(1, 40) == 0 && interrupts.leave() == 0);
}

static void a_caller_hands_over_a_descriptor(const std::string& path) {
  const Fd listener = listen_at(path);
  CHECK(!accept_caller(listener.get()));
  auto [out, in] = make_pipe();
  const Fd ours = connect_to(path, in.get());
  const Fd theirs = accept_caller(listener.get());
  CHECK(write(receive_descriptor(theirs.get()).get(), "", 1) == 1);
  read_byte(out);
  CHECK(failing_step([] { listen_at(std::string(200, 'x')); }) == "bind");
}

int main() {
  char folder[] = "/tmp/clpr-states-XXXXXX";
  CHECK(mkdtemp(folder));
  const std::string path = std::string(folder) + "/file";
  an_order_stops_only_an_earlier_call_of_its_state(path);
  Interrupts::send(path, 1, Interrupts::kOnce, 1);
  CHECK(unlink(path.c_str()) == 0);
  a_caller_hands_over_a_descriptor(path);
  CHECK(unlink(path.c_str()) == 0 && rmdir(folder) == 0);
}
