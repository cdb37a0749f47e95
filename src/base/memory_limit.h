#pragma once

#include <cstdint>
#include <filesystem>

namespace datacache::internal {

// The memory that this process may use: the tightest limit of its cgroups (v1 or v2) and their
// ancestors, or else the machine's RAM. `root` is where /proc and the cgroup mounts are found.
uint64_t ProcessMemoryLimit(const std::filesystem::path& root = "/");

}  // namespace datacache::internal
