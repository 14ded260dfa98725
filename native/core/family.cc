#include "core/family.h"

#include <signal.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <string_view>

#include "core/error.h"
#include "core/process_info.h"

namespace clpr {
namespace {

bool holds(const std::vector<pid_t>& pids, pid_t pid) {
  return std::find(pids.begin(), pids.end(), pid) != pids.end();
}

void add_descendants(std::vector<pid_t>& pids, const std::vector<ProcessInfo>& processes) {
  for (size_t next = 0; next < pids.size(); next++) {
    for (const auto& process : processes) {
      if (process.parent == pids[next] && !holds(pids, process.pid)) pids.push_back(process.pid);
    }
  }
}

// A pid is not reused while a group has it as its id. So once our leader is reaped, a process with
// its pid shows that our group has emptied, and that the id is now somebody else's.
bool group_was_recycled(const Family& family) {
  return family.leader_reaped && (kill(family.leader, 0) == 0 || errno == EPERM);
}

// A traced process could start another between the listing and its death, so all are stopped first.
template <typename List>
bool signal_listed(List list, int signal) {
  std::vector<pid_t> pids = signal == SIGKILL ? std::vector<pid_t>() : list();
  for (bool grew = signal == SIGKILL; grew;) {
    grew = false;
    for (const pid_t pid : list()) {
      if (holds(pids, pid)) continue;
      grew |= kill(pid, SIGSTOP) == 0;
      pids.push_back(pid);
    }
  }
  for (const pid_t pid : pids) kill(pid, signal);
  return !pids.empty();
}

}  // namespace

std::string mark_entry(uint64_t mark) { return "CLPR_FAMILY_" + std::to_string(mark) + "=1"; }

bool marks_by_descriptor() {
#ifdef __APPLE__
  return true;
#else
  const char* choice = getenv("CLPR_FAMILY_MARK");
  return choice && std::string_view(choice) == "descriptor";
#endif
}

std::vector<pid_t> members_of(const Family& family) {
  std::vector<pid_t> members;
  const bool traced = family.shared_group != 0;
  if (!traced && group_was_recycled(family)) return members;
  const pid_t group = traced ? family.shared_group : family.leader;
  auto processes = list_processes();
  std::erase_if(processes, [&](const ProcessInfo& process) { return process.group != group; });
  const std::string entry = mark_entry(family.mark) + '\0';
  for (const auto& process : processes) {
    if (!traced || (process.pid == family.leader && !family.leader_reaped) ||
        starting_environment(process.pid).find(entry) != std::string::npos ||
        (marks_by_descriptor() &&
         descriptor_offset(process.pid, kMarkDescriptor) == mark_offset(family.mark))) {
      members.push_back(process.pid);
    }
  }
  if (traced) add_descendants(members, processes);
  return members;
}

bool signal_family(const Family& family, int signal) {
  // kill() reads 0 and -1 as our own group and as every process.
  if (family.leader <= 1) return false;
  if (family.shared_group) return signal_listed([&] { return members_of(family); }, signal);
  if (group_was_recycled(family)) return false;
  // A leader may have moved to another group.
  return kill(-family.leader, signal) == 0 || (!family.leader_reaped && kill(family.leader, signal) == 0);
}

std::vector<TreeUsage> usage_of_trees(const std::vector<pid_t>& roots) {
  const auto processes = list_processes();
  std::vector<TreeUsage> usages;
  for (const pid_t root : roots) {
    std::vector<pid_t> pids{root};
    add_descendants(pids, processes);
    TreeUsage& usage = usages.emplace_back();
    for (const pid_t pid : pids) {
      usage.cpu_ms += cpu_time(pid);
      usage.resident_bytes += resident_size(pid);
    }
  }
  return usages;
}

bool signal_tree(pid_t root, int signal) {
  if (root <= 1) fail("kill", EINVAL);
  const auto list = [&] {
    std::vector<pid_t> pids{root};
    add_descendants(pids, list_processes());
    // Stopping ourselves would leave nobody to finish the job.
    std::erase(pids, getpid());
    return pids;
  };
  return signal_listed(list, signal);
}

}  // namespace clpr
