#include "core/file_lock.h"

#include "check.h"
#include "core/links.h"
#include "core/lock_owner.h"

using namespace clpr;

static void readers_overlap_and_exclude_a_writer(const std::string& path) {
  FileLock first(path, true), second(path, true), writer(path, false);
  CHECK(first.try_lock() && second.try_lock() && !writer.try_lock());
  CHECK(lock_owner(path) == 0);
}

static void a_waiter_gets_the_lock_when_its_holder_dies(const std::string& path) {
  auto [locked, locking] = make_pipe();
  const int report = locking.get();
  const pid_t holder = in_other_process([&] {
    FileLock lock(path, false);
    CHECK(lock.try_lock() && write(report, "", 1) == 1);
    pause();
  });
  read_byte(locked);
  FileLock lock(path, false);
  const int waited = lock.begin_wait();
  CHECK(lock_owner(path) == holder && !wait_ready(waited, POLLIN, 0));
  kill(holder, SIGKILL);
  CHECK(wait_ready(waited, POLLIN, kPatienceMs) && lock.try_lock());
  CHECK(lock_owner(path) == getpid() && WIFSIGNALED(status_of(holder)));
}

static void a_wait_can_be_given_up_at_any_moment(const std::string& path) {
  {
    FileLock holder(path, false);
    CHECK(holder.try_lock());
    for (int round = 0; round < 300; round++) {
      FileLock waiter(path, false);
      waiter.begin_wait();
      usleep(round);
    }
  }
  CHECK(FileLock(path, false).try_lock());
}

static void a_removed_file_is_not_the_lock(const std::string& path) {
  FileLock early(path, false);
  unlink(path.c_str());
  FileLock late(path, false);
  CHECK(late.try_lock() && !early.try_lock());
}

static void links_are_followed_to_a_missing_file(const std::string& folder) {
  const std::string link = folder + "/link", loop = folder + "/loop";
  CHECK(symlink("missing", link.c_str()) == 0 && symlink("loop", loop.c_str()) == 0);
  CHECK(follow_links(link + "/") == folder + "/missing");
  CHECK(failing_step([&] { follow_links(loop); }) == "readlink");
  unlink(link.c_str());
  unlink(loop.c_str());
}

int main() {
  char folder[] = "/tmp/clpr-lock-XXXXXX";
  CHECK(mkdtemp(folder));
  const std::string path = std::string(folder) + "/file";
  a_waiter_gets_the_lock_when_its_holder_dies(path);
  readers_overlap_and_exclude_a_writer(path);
  a_wait_can_be_given_up_at_any_moment(path);
  a_removed_file_is_not_the_lock(path);
  links_are_followed_to_a_missing_file(folder);
  CHECK(unlink(path.c_str()) == 0 && rmdir(folder) == 0);
}
