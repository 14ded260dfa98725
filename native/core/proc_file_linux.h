#pragma once

#include <dirent.h>
#include <fcntl.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "core/error.h"
#include "core/fd.h"

namespace clpr {

inline std::string proc_path(pid_t pid, const char* name) {
  return "/proc/" + std::to_string(pid) + "/" + name;
}

// Empty if the file is gone, as it is whenever its process ends.
inline std::string read_proc_file(const std::string& path) {
  std::string text;
  const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  char chunk[4096];
  for (ssize_t count; file && (count = retry([&] { return read(file.get(), chunk, sizeof chunk); })) > 0;) {
    text.append(chunk, count);
  }
  return text;
}

inline std::vector<int> numbered_entries(const std::string& path) {
  std::vector<int> numbers;
  if (DIR* folder = opendir(path.c_str())) {
    while (const dirent* entry = readdir(folder)) {
      if (entry->d_name[0] >= '0' && entry->d_name[0] <= '9') numbers.push_back(atoi(entry->d_name));
    }
    closedir(folder);
  }
  return numbers;
}

}  // namespace clpr
