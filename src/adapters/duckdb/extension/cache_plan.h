// Decides the options of the cache that the loadable extension opens.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "datacache/freshness.h"
#include "datacache/options.h"

namespace datacache::internal {

// What the user has set. The rest has defaults that suit the machine.
struct ExtensionSettings {
  bool is_enabled = true;
  std::optional<std::filesystem::path> directory;  // absolute
  std::optional<uint64_t> size_bytes;
  std::optional<uint64_t> memory_bytes;
  std::vector<FreshnessRule> freshness;
};

// The user's cache directory, as the XDG rules give it. Empty if the user has none.
std::filesystem::path DefaultCacheDirectory();

// 10 GiB, or a tenth of the space that would be free without the cache.
uint64_t DefaultCacheBytes(const std::filesystem::path& directory);

// A tenth of DuckDB's limit, or what the user has set, but at most half of the limit.
uint64_t MemoryBudgetOf(const ExtensionSettings& settings, uint64_t memory_limit_bytes);

// Divides the budget among the pending fills, the footers, the results and the memory tier.
void SpendMemory(uint64_t budget_bytes, Options& options);

}  // namespace datacache::internal
