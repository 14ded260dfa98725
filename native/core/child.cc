#include "core/child.h"

#include <signal.h>
#include <sys/wait.h>

#include "core/error.h"
#include "core/exit_watch.h"
#include "core/guard.h"
#include "core/process_info.h"

namespace clpr {
namespace {

uint64_t next_mark() {
  static std::atomic<uint32_t> serial;
  return static_cast<uint64_t>(getpid()) << 32 | ++serial;
}

double milliseconds(const timeval& time) { return time.tv_sec * 1e3 + time.tv_usec / 1e3; }

}  // namespace

Child::Child(Command command, bool guarded) {
  Fd marker;
  if (command.grouping == Grouping::kSharedGroup) {
    family_.shared_group = getpgrp();
    family_.mark = next_mark();
    if (!command.env) command.env = current_environment();
    command.env->push_back(mark_entry(family_.mark));
    if (marks_by_descriptor()) {
      marker = make_unlinked_file();
      check(lseek(marker.get(), static_cast<off_t>(mark_offset(family_.mark)), SEEK_SET), "lseek");
      if (command.fds.size() <= kMarkDescriptor) command.fds.resize(kMarkDescriptor + 1, kNoDescriptor);
      command.fds[kMarkDescriptor] = marker.get();
    }
  }
  if (guarded) enrol();
  try {
    spawn(command, slot_ ? &slot_->leader : &family_.leader);
  } catch (const SystemError&) {
    if (slot_) slot_->state = Roster::kFree;
    throw;
  }
  if (slot_) family_.leader = slot_->leader;
}

Child::Child(pid_t pid, bool guarded) {
  const auto info = inspect_process(pid);
  if (!info) fail("adopt", ESRCH);
  family_ = {pid, info->group == pid ? 0 : info->group, next_mark(), false};
  started_ = info->started;
  if (guarded) enrol();
}

Child::~Child() {
  if (!slot_) return;
  signal(SIGKILL);
  reap(true);
}

void Child::enrol() {
  slot_ = &Guard::instance().enrol(family_.shared_group, family_.mark);
  slot_->leader = family_.leader;
}

bool Child::running() const {
  if (family_.leader_reaped) return false;
  if (started_) {
    const auto info = inspect_process(pid());
    return info && info->started == *started_;
  }
  siginfo_t info{};
  return waitid(P_PID, pid(), &info, WEXITED | WNOHANG | WNOWAIT) == 0 && !reports_exit(info);
}

bool Child::wants_terminal() const {
  siginfo_t info{};
  // One in our own group stops and goes on with us, as a background job does.
  if (family_.leader_reaped || family_.shared_group) return false;
  if (waitid(P_PID, pid(), &info, WSTOPPED | WNOHANG | WNOWAIT) < 0) return false;
  return info.si_pid != 0 && info.si_code == CLD_STOPPED &&
         (info.si_status == SIGTTIN || info.si_status == SIGTTOU);
}

bool Child::signal(int number) {
  if (family_gone_) return false;
  Family family = family_;
  if (started_ && !running()) family.leader_reaped = !is_zombie(pid());
  const bool reached = signal_family(family, number);
  // A group that has emptied is gone for good. A traced process can be missed in the instant of its exec.
  family_gone_ = !reached && family.leader_reaped && !family.shared_group;
  return reached;
}

uint64_t Child::resident_bytes() const {
  uint64_t total = 0;
  for (const pid_t member : members_of(family_)) total += resident_size(member);
  return total;
}

double Child::cpu_ms() const {
  double total = 0;
  for (const pid_t member : members_of(family_)) total += cpu_time(member);
  return total;
}

void Child::set_guarded(bool guarded) {
  if (guarded && !slot_ && !family_.leader_reaped) enrol();
  if (!guarded && slot_) std::exchange(slot_, nullptr)->state = Roster::kFree;
}

Exit Child::reap(bool end_family) {
  Exit exit;
  if (family_.leader_reaped) return exit;
  // Before the reaping, while the zombie still holds the group's id.
  if (end_family) signal(SIGKILL);
  int status = 0;
  rusage usage{};
  if (!started_ && retry([&] { return wait4(pid(), &status, 0, &usage); }) > 0) {
    if (WIFEXITED(status)) exit.code = WEXITSTATUS(status);
    if (WIFSIGNALED(status)) exit.signal = WTERMSIG(status);
    exit.cpu_ms = milliseconds(usage.ru_utime) + milliseconds(usage.ru_stime);
    exit.peak_bytes = peak_resident_size(usage);
  }
  family_.leader_reaped = true;
  family_gone_ |= end_family;
  const bool lingers = (family_.shared_group && !end_family) || signal(0);
  if (lingers && slot_) Guard::instance().hand_over(*std::exchange(slot_, nullptr));
  set_guarded(false);
  return exit;
}

}  // namespace clpr
