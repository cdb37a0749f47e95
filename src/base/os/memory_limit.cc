#include "base/os/memory_limit.h"

#include <absl/strings/str_split.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>
#include <vector>

namespace datacache::internal {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

constexpr uint64_t kNoLimit = std::numeric_limits<uint64_t>::max();

// Returns the first number in a file, after `label` if one is given. Returns kNoLimit if there is
// no number, as in a file that says "max".
uint64_t NumberIn(const fs::path& file, const std::string& label = {}) {
  std::ifstream in(file);
  for (std::string word; !label.empty() && in >> word && word != label;) {
  }
  uint64_t number = 0;
  return in >> number ? number : kNoLimit;
}

bool ListsMemory(const std::string& comma_separated) {
  const Words names = absl::StrSplit(comma_separated, ',');
  return std::find(names.begin(), names.end(), "memory") != names.end();
}

// The tightest limit from a hierarchy's mount point down to `group`. A container sees the mount
// begin at its own group, while /proc may still give the path from the host's root.
uint64_t LimitAlong(fs::path directory, const fs::path& mount_root, const fs::path& group,
                    const char* file_name) {
  uint64_t limit = NumberIn(directory / file_name);
  for (const fs::path& step : group.lexically_relative(mount_root)) {
    if (step == "..") break;
    directory /= step;
    limit = std::min(limit, NumberIn(directory / file_name));
  }
  return limit;
}

uint64_t LimitOfGroup(const fs::path& root, const fs::path& group, bool is_v2) {
  uint64_t limit = kNoLimit;
  std::ifstream mounts(root / "proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    // id parent device root mount-point options [tags] - type source options
    const Words words = absl::StrSplit(line, ' ');
    if (words.size() < 10) continue;
    const std::string& type = words[words.size() - 3];
    if (is_v2 ? type != "cgroup2" : (type != "cgroup" || !ListsMemory(words.back()))) continue;
    const fs::path mount_point = root / fs::path(words[4]).relative_path();
    for (const char* const file_name :
         is_v2 ? std::vector{"memory.max", "memory.high"} : std::vector{"memory.limit_in_bytes"}) {
      limit = std::min(limit, LimitAlong(mount_point, words[3], group, file_name));
    }
  }
  return limit;
}

uint64_t InstalledMemory(const fs::path& root) {
  const uint64_t kib = NumberIn(root / "proc/meminfo", "MemTotal:");
  if (kib != kNoLimit) return kib * 1024;
  return static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
}

}  // namespace

uint64_t ProcessMemoryLimit(const fs::path& root) {
  uint64_t limit = InstalledMemory(root);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit own{}; getrlimit(resource, &own) == 0)
      limit = std::min<uint64_t>(limit, own.rlim_cur);
  }
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const Words words = absl::StrSplit(line, absl::MaxSplits(':', 2));  // id:controllers:path
    if (words.size() == 3 && (words[1].empty() || ListsMemory(words[1]))) {
      limit = std::min(limit, LimitOfGroup(root, words[2], words[1].empty()));
    }
  }
  return limit;
}

}  // namespace datacache::internal
