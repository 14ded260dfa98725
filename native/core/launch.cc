#include "core/launch.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>

#include <cstring>
#include <string_view>

#include "core/error.h"

namespace clpr {
namespace {

std::vector<char*> pointers_to(const std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (const auto& text : strings) pointers.push_back(const_cast<char*>(text.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

std::string_view search_path(char* const* env) {
  for (; *env; env++) {
    if (strncmp(*env, "PATH=", 5) == 0) return *env + 5;
  }
  return "/usr/local/bin:/usr/bin:/bin";
}

// Unlike execvp, this uses the child's PATH.
std::string find_program(const std::string& name, std::string_view path, const std::string& cwd) {
  if (name.find('/') != std::string::npos) return name;
  int error = ENOENT;
  for (size_t start = 0; start <= path.size();) {
    const size_t end = std::min(path.find(':', start), path.size());
    std::string candidate(end == start ? "." : path.substr(start, end - start));
    candidate.append("/").append(name);
    start = end + 1;
    const std::string from_here = candidate[0] == '/' || cwd.empty() ? candidate : cwd + "/" + candidate;
    struct stat info;
    if (stat(from_here.c_str(), &info) < 0 || !S_ISREG(info.st_mode)) continue;
    if (access(from_here.c_str(), X_OK) == 0) return candidate;
    error = EACCES;
  }
  fail("exec", error);
}

void check_directory(const std::string& path) {
  struct stat info;
  check(stat(path.c_str(), &info), "cwd");
  if (!S_ISDIR(info.st_mode)) fail("cwd", ENOTDIR);
  check(access(path.c_str(), X_OK), "cwd");
}

// Runs a text file with no "#!" line by sh, as execvp does. A binary for another machine stays an error.
template <typename Start>
void start_or_give_to_shell(const Command& command, Start start) {
  try {
    start(command);
  } catch (const SystemError& error) {
    if (error.code != ENOEXEC) throw;
    const std::string program = Launch(command).program;
    const std::string path = program[0] == '/' || command.cwd.empty() ? program : command.cwd + "/" + program;
    const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    char bytes[256];
    const ssize_t count = read(file.get(), bytes, sizeof bytes);
    const std::string_view head(bytes, count < 0 ? 0 : count);
    if (count < 0 || head.starts_with("#!") || head.starts_with("\x7f") || head.find('\0') != head.npos)
      throw;
    Command scripted = command;
    scripted.argv[0] = program[0] == '-' ? "./" + program : program;
    scripted.argv.insert(scripted.argv.begin(), "/bin/sh");
    start(scripted);
  }
}

[[noreturn]] void replace_with_program(const Command& command) {
  const Launch launch(command);
  // Node marks even its standard streams close-on-exec, and ignores these two signals.
  for (int fd = 0; fd <= STDERR_FILENO; fd++) fcntl(fd, F_SETFD, 0);
  const auto on_pipe = signal(SIGPIPE, SIG_DFL);
  const auto on_size = signal(SIGXFSZ, SIG_DFL);
  sigset_t none, before;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, &before);
  execve(launch.program.c_str(), launch.argv.data(), launch.environment());
  const int error = errno;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  signal(SIGPIPE, on_pipe);
  signal(SIGXFSZ, on_size);
  fail("exec", error);
}

}  // namespace

Launch::Launch(const Command& command) : argv(pointers_to(command.argv)) {
  if (command.argv.empty()) fail("exec", EINVAL);
  if (command.env) env = pointers_to(*command.env);
  if (!command.cwd.empty()) check_directory(command.cwd);
  program = find_program(command.argv[0], search_path(environment()), command.cwd);

  const int count = static_cast<int>(command.fds.size());
  for (int target = 0; target < count; target++) {
    int source = command.fds[target];
    if (source == kNoDescriptor) {
      sources.push_back(source);
      continue;
    }
    if (source < 0) {
      source = owned.emplace_back(check(open("/dev/null", O_RDWR | O_CLOEXEC), "open")).get();
    } else if (target <= STDERR_FILENO) {
      // Node makes its streams non-blocking, and most programs fail on EAGAIN.
      set_blocking(source, true);
    }
    if (source < count && source != target) source = owned.emplace_back(duplicate(source, count)).get();
    sources.push_back(source);
  }
}

char* const* Launch::environment() const { return env.empty() ? process_environment() : env.data(); }

std::vector<std::string> current_environment() {
  std::vector<std::string> entries;
  for (char** entry = process_environment(); *entry; entry++) entries.emplace_back(*entry);
  return entries;
}

void spawn(const Command& command, pid_t* pid) {
  start_or_give_to_shell(command, [&](const Command& exact) { spawn_program(exact, pid); });
}

void replace_process(const Command& command) {
  start_or_give_to_shell(command, replace_with_program);
  fail("exec");
}

}  // namespace clpr
