// The guardian: waits for the process that started it to die, and then cleans up after it.
// It is a program of its own so that it starts in under a millisecond and holds none of Node's memory.

#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <set>
#include <string>

#include "core/error.h"
#include "core/roster.h"
#include "core/shared_memory.h"

namespace clpr {
namespace {

constexpr int kSweepMs = 200;

// Frees the slots of families that have emptied, before their ids can be reused.
bool sweep(Roster& roster) {
  bool lingering = false;
  roster.each([&](Roster::Slot& slot) {
    if (slot.state != Roster::kLingering) return;
    // A traced process can be missed in the instant of its exec, so it gets a second look.
    if (signal_family(slot.family(), 0) ||
        (slot.shared_group && usleep(5000) == 0 && signal_family(slot.family(), 0))) {
      lingering = true;
    } else {
      slot.state = Roster::kFree;
    }
  });
  return lingering;
}

// Returns, with the paths to remove, when the owner is dead or about to be.
std::set<std::string> keep_watch(Roster& roster) {
  std::set<std::string> paths;
  std::string pending;
  for (;;) {
    if (!wait_ready(kGuardianSocket, POLLIN, sweep(roster) ? kSweepMs : -1)) continue;
    char chunk[4096];
    const ssize_t count = retry([&] { return read(kGuardianSocket, chunk, sizeof chunk); });
    if (count < 0 && errno == EAGAIN) continue;
    if (count <= 0) return paths;
    pending.append(chunk, count);
    for (size_t end; (end = pending.find('\0')) != std::string::npos;) {
      // A path that a fatal signal cut short names some other folder, so a notice counts only
      // with its own terminator.
      const std::string notice = pending.substr(0, end);
      pending.erase(0, end + 1);
      if (notice.empty()) continue;
      if (notice[0] == kEnding) return paths;
      if (notice.back() != kComplete) continue;
      const std::string path = notice.substr(1, notice.size() - 2);
      if (notice[0] == kAddPath) paths.insert(path);
      if (notice[0] == kDropPath) paths.erase(path);
    }
  }
}

void remove_all(const std::set<std::string>& paths) {
  const auto remove_entry = [](const char* path, const struct stat*, int, FTW*) {
    remove(path);
    return 0;
  };
  // Links are removed, never followed.
  for (const auto& path : paths) nftw(path.c_str(), remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

void guard(Roster& roster, std::chrono::milliseconds grace) {
  const auto paths = keep_watch(roster);
  const auto deadline = std::chrono::steady_clock::now() + grace;
  std::vector<Family> families;
  roster.each([&](const Roster::Slot& slot) { families.push_back(slot.family()); });
  const auto signal_all = [&](int number) {
    std::erase_if(families, [&](const Family& family) { return !signal_family(family, number); });
  };

  signal_all(SIGTERM);
  signal_all(SIGCONT);
  // In another process, since a large folder must not put off the SIGKILL. Once both have closed
  // the socket, an owner that waits in its signal handler goes on to die.
  const pid_t remover = paths.empty() ? -1 : fork();
  if (remover == 0) {
    remove_all(paths);
    _exit(0);
  }
  close(kGuardianSocket);
  while (!families.empty() && std::chrono::steady_clock::now() < deadline) {
    usleep(5000);
    signal_all(0);
  }
  signal_all(SIGKILL);
  if (remover > 0) waitpid(remover, nullptr, 0);
  // Again, for whatever the children wrote on their way out.
  remove_all(paths);
}

}  // namespace
}  // namespace clpr

int main(int argc, char** argv) {
  // A supervisor may signal every process of a service at once; the work here comes after that.
  for (const int number : {SIGHUP, SIGINT, SIGQUIT, SIGTERM}) signal(number, SIG_IGN);
  try {
    if (argc != 2) clpr::fail("arguments", EINVAL);
    const clpr::Mapping memory(clpr::kGuardianRoster, sizeof(clpr::Roster));
    clpr::guard(*reinterpret_cast<clpr::Roster*>(memory.data()), std::chrono::milliseconds(atoi(argv[1])));
    return 0;
  } catch (const clpr::SystemError&) {
    fputs("This program is started by clpr, not by hand.\n", stderr);
    return 2;
  }
}
