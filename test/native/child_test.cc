#include "core/child.h"

#include <fcntl.h>

#include "check.h"
#include "core/exit_watch.h"
#include "core/guard.h"
#include "core/process_info.h"

using namespace clpr;

static Command shell(const std::string& script, const Fd& output, Grouping grouping = Grouping::kOwnGroup) {
  return {{"sh", "-c", script}, {}, "", {-1, output.get(), 2}, grouping};
}

static void a_child_gets_its_environment_directory_and_only_its_descriptors() {
  auto [out, in] = make_pipe();
  const Fd stray(fcntl(2, F_DUPFD, 9));
  Command command = shell("echo $A $(pwd); (echo >&9) 2>/dev/null || exit 7", in);
  command.env = {{"A=one", "PATH=/usr/bin:/bin"}};
  command.cwd = "/";
  Child child(command, true);
  in.reset();
  CHECK(read_all(out) == "one /\n");
  const Exit exit = child.reap(false);
  CHECK(exit.code == 7 && exit.signal == 0 && exit.peak_bytes > 0);
}

static void a_child_gets_default_signal_handling() {
  signal(SIGUSR1, SIG_IGN);
  Child child(shell("kill -USR1 $$", Fd()), true);
  CHECK(child.reap(false).signal == SIGUSR1);
}

static void failures_name_their_step() {
  CHECK(failing_step([] { Child({{"no-such-program"}, {}, "", {}}, true); }) == "exec");
  CHECK(failing_step([] { Child({{"true"}, {}, "/no/such/folder", {}}, true); }) == "cwd");
}

static void exits_are_seen_and_left_to_reap(Fd (*watch)(pid_t)) {
  Child child(shell("exec sleep 600", Fd()), true);
  const Fd exited = watch(child.pid());
  CHECK(child.running() && is_alive(child.pid()) && !wait_ready(exited.get(), POLLIN, 0));
  CHECK(inspect_process(child.pid())->parent == getpid());
  CHECK(child.signal(SIGTERM) && wait_ready(exited.get(), POLLIN, kPatienceMs));
  CHECK(child.reap(false).signal == SIGTERM);
  CHECK(!is_alive(child.pid()) && !child.signal(SIGTERM));
}

static void a_zombie_is_not_alive() {
  const pid_t pid = in_other_process([] {});
  siginfo_t info;
  CHECK(waitid(P_PID, pid, &info, WEXITED | WNOWAIT) == 0);
  CHECK(kill(pid, 0) == 0 && !is_alive(pid) && !inspect_process(pid));
  CHECK(status_of(pid) == 0 && !is_alive(0) && !is_alive(-1));
}

static void a_signal_reaches_descendants_after_their_leader_has_gone(Grouping grouping) {
  auto [out, in] = make_pipe();
  Child child(shell("sleep 600 &", in, grouping), true);
  in.reset();
  CHECK(child.reap(false).code == 0);
  // A traced process cannot be recognised in the instant of its exec.
  for (int tries = 0; !wait_ready(out.get(), POLLIN, 10); tries++) {
    CHECK(tries < 3000);
    child.signal(SIGKILL);
  }
  CHECK(read_all(out).empty());
}

static void a_recycled_pid_is_not_signalled() {
  Child stranger(shell("exec sleep 600", Fd()), true);
  CHECK(!signal_family({stranger.pid(), 0, 0, true}, SIGKILL));
  CHECK(stranger.running());
}

int main() {
  Guard::instance().configure(GUARDIAN, 50);
  a_child_gets_its_environment_directory_and_only_its_descriptors();
  a_child_gets_default_signal_handling();
  failures_name_their_step();
  a_zombie_is_not_alive();
  exits_are_seen_and_left_to_reap(watch_exit);
  exits_are_seen_and_left_to_reap(watch_exit_portably);
  a_signal_reaches_descendants_after_their_leader_has_gone(Grouping::kOwnGroup);
  a_signal_reaches_descendants_after_their_leader_has_gone(Grouping::kSharedGroup);
  a_recycled_pid_is_not_signalled();
}
