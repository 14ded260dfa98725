#include <cinttypes>
#include <cstring>

#include "core/proc_file_linux.h"
#include "core/process_info.h"

namespace clpr {
namespace {

struct Stat {
  ProcessInfo info;
  bool zombie;
  uint64_t cpu_ticks;
};

std::optional<Stat> read_stat(pid_t pid) {
  const std::string text = read_proc_file(proc_path(pid, "stat"));
  // The program's name comes before this, and may itself hold spaces and brackets.
  const size_t name_end = text.rfind(')');
  if (name_end == std::string::npos) return {};
  ProcessInfo info{pid, 0, 0, 0};
  char state;
  int threads;
  unsigned long ticks[4];
  const int fields =
      sscanf(text.c_str() + name_end + 1,
             " %c %d %d %*s %*s %*s %*s %*s %*s %*s %*s %lu %lu %lu %lu %*s %*s %d %*s %" SCNu64, &state,
             &info.parent, &info.group, &ticks[0], &ticks[1], &ticks[2], &ticks[3], &threads, &info.started);
  if (fields != 9) return {};
  // A process whose first thread has ended shows as a zombie while its others run on.
  return Stat{info, (state == 'Z' || state == 'X') && threads <= 1,
              ticks[0] + ticks[1] + ticks[2] + ticks[3]};
}

}  // namespace

std::optional<ProcessInfo> inspect_process(pid_t pid) {
  const auto stat = read_stat(pid);
  if (!stat || stat->zombie) return {};
  return stat->info;
}

bool is_zombie(pid_t pid) {
  const auto stat = read_stat(pid);
  return stat && stat->zombie;
}

std::vector<pid_t> list_pids() { return numbered_entries("/proc"); }

std::string starting_environment(pid_t pid) { return read_proc_file(proc_path(pid, "environ")); }

uint64_t descriptor_offset(pid_t pid, int fd) {
  uint64_t offset = 0;
  sscanf(read_proc_file(proc_path(pid, "fdinfo/") + std::to_string(fd)).c_str(), "pos: %" SCNu64, &offset);
  return offset;
}

std::string boot_id() { return read_proc_file("/proc/sys/kernel/random/boot_id").substr(0, 36); }

double cpu_time(pid_t pid) {
  const auto stat = read_stat(pid);
  return stat ? stat->cpu_ticks * 1000.0 / sysconf(_SC_CLK_TCK) : 0;
}

uint64_t resident_size(pid_t pid) {
  uint64_t pages = 0;
  sscanf(read_proc_file(proc_path(pid, "statm")).c_str(), "%*s %" SCNu64, &pages);
  return pages * sysconf(_SC_PAGESIZE);
}

uint64_t peak_resident_size(pid_t pid) {
  const std::string status = read_proc_file(proc_path(pid, "status"));
  const char* line = strstr(status.c_str(), "\nVmHWM:");
  return line ? strtoull(line + 7, nullptr, 10) * 1024 : 0;
}

uint64_t peak_resident_size(const rusage& usage) { return static_cast<uint64_t>(usage.ru_maxrss) * 1024; }

}  // namespace clpr
