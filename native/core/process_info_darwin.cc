#include <libproc.h>
#include <mach/mach_time.h>
#include <sys/proc.h>
#include <sys/sysctl.h>
#include <unistd.h>

#include <algorithm>

#include "core/process_info.h"

namespace clpr {
namespace {

// sysctl, unlike proc_pidinfo, also answers for zombies and for other users' processes.
std::optional<kinfo_proc> read_entry(pid_t pid) {
  int name[] = {CTL_KERN, KERN_PROC, KERN_PROC_PID, pid};
  kinfo_proc entry;
  size_t size = sizeof entry;
  if (sysctl(name, 4, &entry, &size, nullptr, 0) < 0 || size == 0) return {};
  return entry;
}

}  // namespace

std::optional<ProcessInfo> inspect_process(pid_t pid) {
  const auto entry = read_entry(pid);
  if (!entry || entry->kp_proc.p_stat == SZOMB) return {};
  const timeval started = entry->kp_proc.p_starttime;
  return ProcessInfo{pid, entry->kp_eproc.e_ppid, entry->kp_eproc.e_pgid,
                     static_cast<uint64_t>(started.tv_sec) * 1000000 + started.tv_usec};
}

bool is_zombie(pid_t pid) {
  const auto entry = read_entry(pid);
  return entry && entry->kp_proc.p_stat == SZOMB;
}

std::vector<pid_t> list_pids() {
  // With room for processes that start between the two calls.
  std::vector<pid_t> pids(std::max(proc_listallpids(nullptr, 0), 0) + 256);
  pids.resize(std::max(proc_listallpids(pids.data(), static_cast<int>(pids.size() * sizeof(pid_t))), 0));
  return pids;
}

// The arguments come first, in the same form; callers only search for a whole entry.
std::string starting_environment(pid_t pid) {
  int name[] = {CTL_KERN, KERN_PROCARGS2, pid};
  size_t size = sysconf(_SC_ARG_MAX);
  std::string text(size, '\0');
  text.resize(sysctl(name, 3, text.data(), &size, nullptr, 0) < 0 ? 0 : size);
  return text;
}

uint64_t descriptor_offset(pid_t pid, int fd) {
  vnode_fdinfo file;
  return proc_pidfdinfo(pid, fd, PROC_PIDFDVNODEINFO, &file, sizeof file) > 0 ? file.pfi.fi_offset : 0;
}

std::string boot_id() {
  char id[64] = {};
  size_t size = sizeof id - 1;
  sysctlbyname("kern.bootsessionuuid", id, &size, nullptr, 0);
  return id;
}

double cpu_time(pid_t pid) {
  rusage_info_v1 used;
  if (proc_pid_rusage(pid, RUSAGE_INFO_V1, reinterpret_cast<rusage_info_t*>(&used)) < 0) return 0;
  // These are in Mach's ticks, which are nanoseconds only on Intel.
  const double ticks =
      used.ri_user_time + used.ri_system_time + used.ri_child_user_time + used.ri_child_system_time;
  mach_timebase_info_data_t unit;
  mach_timebase_info(&unit);
  return ticks * unit.numer / unit.denom / 1e6;
}

uint64_t resident_size(pid_t pid) {
  proc_taskinfo task;
  return proc_pidinfo(pid, PROC_PIDTASKINFO, 0, &task, sizeof task) > 0 ? task.pti_resident_size : 0;
}

// macOS tells only a process's own peak. Its wait4 is right for children, so that is enough.
uint64_t peak_resident_size(pid_t pid) {
  rusage usage;
  return pid == getpid() && getrusage(RUSAGE_SELF, &usage) == 0 ? peak_resident_size(usage) : 0;
}

uint64_t peak_resident_size(const rusage& usage) { return usage.ru_maxrss; }

}  // namespace clpr
