#include <sys/stat.h>

#include "check.h"
#include "core/child.h"
#include "core/guard.h"

using namespace clpr;

static void the_owners_death_ends_its_families_and_folders(int signal_number) {
  char doomed[] = "/tmp/clpr-native-XXXXXX";
  char dropped[] = "/tmp/clpr-native-XXXXXX";
  CHECK(mkdtemp(doomed) && mkdtemp(dropped));
  CHECK(symlink(dropped, (std::string(doomed) + "/link").c_str()) == 0);
  FdPair pipe = make_pipe();

  const pid_t owner = in_other_process([&] {
    Guard::instance().configure(GUARDIAN, 50);
    Guard::instance().add_path(doomed);
    Guard::instance().add_path(dropped);
    Guard::instance().drop_path(dropped);
    const Child child(
        {{"sh", "-c", "trap '' TERM; sleep 600 & echo; wait"}, {}, "", {-1, pipe.second.get(), 2}}, true);
    for (;;) pause();
  });
  pipe.second.reset();
  read_byte(pipe.first);
  kill(owner, signal_number);
  CHECK(WTERMSIG(status_of(owner)) == signal_number);
  // A signal that can be caught waits for the folders to go.
  CHECK(signal_number == SIGKILL || access(doomed, F_OK) < 0);

  CHECK(read_all(pipe.first).empty());
  for (int tries = 0; access(doomed, F_OK) == 0; tries++) CHECK(tries < 3000 && usleep(10000) == 0);
  CHECK(rmdir(dropped) == 0);
}

int main() {
  the_owners_death_ends_its_families_and_folders(SIGKILL);
  the_owners_death_ends_its_families_and_folders(SIGTERM);
}
