#pragma once

#include <cstdint>
#include <filesystem>

namespace datacache::internal {

// The memory that this process may use: the least of the machine's RAM, RLIMIT_AS, RLIMIT_DATA, and
// the limits of its cgroups (v1 or v2) and their ancestors. memory.high counts, since the process
// is throttled above it. `root` is where /proc and the cgroup mounts are found.
uint64_t ProcessMemoryLimit(const std::filesystem::path& root = "/");

}  // namespace datacache::internal
