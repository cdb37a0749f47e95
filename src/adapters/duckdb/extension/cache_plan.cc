#include "adapters/duckdb/extension/cache_plan.h"

#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace datacache::internal {

std::filesystem::path DefaultCacheDirectory() {
  const auto variable = [](const char* name) {
    const char* const value = secure_getenv(name);
    return std::filesystem::path(value != nullptr && *value == '/' ? value : "");
  };
  std::filesystem::path home = variable("HOME");
  std::array<char, 4096> texts{};
  passwd user{};
  if (passwd* found = nullptr;
      home.empty() && getpwuid_r(geteuid(), &user, texts.data(), texts.size(), &found) == 0 &&
      found != nullptr) {
    home = user.pw_dir;
  }
  std::filesystem::path base = variable("XDG_CACHE_HOME");
  if (base.empty() && !home.empty()) base = home / ".cache";
  return base.empty() ? base : base / "duckdb-datacache";
}

uint64_t DefaultCacheBytes(const std::filesystem::path& directory) {
  constexpr uint64_t kMiB = 1 << 20;
  std::error_code error;
  std::filesystem::path existing = directory;
  while (!exists(existing, error) && existing.has_relative_path())
    existing = existing.parent_path();
  const std::filesystem::space_info space = std::filesystem::space(existing, error);
  uint64_t free_bytes = error ? 0 : space.available;
  for (std::filesystem::directory_iterator entry(directory, error), end; !error && entry != end;
       entry.increment(error)) {
    if (struct stat status{}; entry->path().filename().native().starts_with("datacache-v") &&
                              lstat(entry->path().c_str(), &status) == 0) {
      free_bytes += static_cast<uint64_t>(status.st_blocks) * 512;
    }
  }
  return std::min(free_bytes / 10 / kMiB * kMiB, 10240 * kMiB);
}

uint64_t MemoryBudgetOf(const ExtensionSettings& settings, uint64_t memory_limit_bytes) {
  // DuckDB's "no limit" is the largest number.
  const auto machine_bytes = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  const uint64_t limit_bytes = std::min(memory_limit_bytes, machine_bytes);
  return std::min(settings.memory_bytes.value_or(limit_bytes / 10), limit_bytes / 2);
}

void SpendMemory(uint64_t budget_bytes, Options& options) {
  const uint64_t fill_bytes = std::min(budget_bytes / 2, ScanOptions().max_pending_fill_bytes);
  const uint64_t rest = budget_bytes - fill_bytes;
  // Asynchronous fills would be dropped for lack of memory.
  options.scan.fill = fill_bytes < (32 << 20) ? Fill::kSync : Fill::kAsync;
  options.scan.max_pending_fill_bytes = std::max<uint64_t>(fill_bytes, 1 << 20);
  options.page_cache.capacity_bytes = rest / 4;
  options.block_cache.memory_tier_bytes = rest / 2;
  options.result_cache.capacity_bytes = rest / 4;
  options.result_cache.elasticity_bytes = 0;
  options.result_cache.max_result_bytes = std::max<uint64_t>(rest / 16, 1);
  options.result_cache.max_row_count = UINT64_MAX;
  options.result_cache.settle_time = {};
}

}  // namespace datacache::internal
