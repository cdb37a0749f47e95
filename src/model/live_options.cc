#include "model/live_options.h"

#include <algorithm>

#include "base/text.h"

namespace datacache::internal {
namespace {

struct FixedOption {
  std::string_view member;
  bool (*is_equal)(const Options&, const Options&);
  std::string_view exception{};  // words for the part of the member that is live after all
};

bool HaveEqualDisksButForSizes(const Options& from, const Options& to) {
  const auto is_equal = [](DiskOptions a, const DiskOptions& b) {
    a.capacity_bytes = b.capacity_bytes;
    a.capacity_percent = b.capacity_percent;
    return a == b;
  };
  return std::ranges::equal(from.block_cache.disks, to.block_cache.disks, is_equal);
}

// clang-format off
#define DATACACHE_FIXED(path) \
  {#path, [](const Options& from, const Options& to) { return from.path == to.path; }}
// clang-format on

constexpr FixedOption kFixedOptions[] = {
    DATACACHE_FIXED(enabled),
    DATACACHE_FIXED(page_cache.enabled),
    DATACACHE_FIXED(page_cache.high_priority_percent),
    DATACACHE_FIXED(cluster.node_id),
    DATACACHE_FIXED(cluster.group),
    DATACACHE_FIXED(scan.prefetch_threads),
    DATACACHE_FIXED(block_cache.enabled),
    {"block_cache.disks", HaveEqualDisksButForSizes, ", but for their sizes,"},
    DATACACHE_FIXED(block_cache.block_size_bytes),
    DATACACHE_FIXED(block_cache.policy),
    DATACACHE_FIXED(block_cache.persistent),
    DATACACHE_FIXED(block_cache.direct_io),
    DATACACHE_FIXED(block_cache.io_engine),
    DATACACHE_FIXED(block_cache.protected_percent),
    DATACACHE_FIXED(block_cache.max_file_count),
    DATACACHE_FIXED(block_cache.max_inline_count),
    DATACACHE_FIXED(block_cache.estimate_sizes),
    DATACACHE_FIXED(block_cache.start_empty),
    DATACACHE_FIXED(block_cache.multi_process),
};

#undef DATACACHE_FIXED

}  // namespace

bool IsLiveOption(std::string_view member) {
  return std::ranges::count(kFixedOptions, member, &FixedOption::member) == 0;
}

Status CheckOnlyLiveOptionsDiffer(const Options& from, const Options& to) {
  for (const FixedOption& option : kFixedOptions) {
    if (!option.is_equal(from, to)) return NeedsRestart(Concat(option.member, option.exception));
  }
  return {};
}

Status NeedsRestart(std::string_view name) {
  return {StatusCode::kNeedsRestart,
          Concat(name, " cannot change while the cache is open; it needs a restart")};
}

}  // namespace datacache::internal
