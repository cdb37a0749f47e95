#include <algorithm>

#include "base/text.h"
#include "metrics/metrics_text.h"

namespace datacache::internal {
namespace {

void AddVar(std::string& text, std::string_view name, uint64_t value) {
  text += Concat(name, " : ", value, "\n");
}

void AddDiskVars(std::string& text, const DiskStats& disk) {
  std::string prefix = LabelOf(disk);
  std::replace_if(
      prefix.begin(), prefix.end(),
      [](unsigned char c) { return c == '/' || c == ':' || c <= ' '; }, '_');
  prefix += "_file_cache_";
  uint64_t evicted_bytes = 0;
  for (size_t i = 0; i < kBlockQueueCount; ++i) {
    const QueueStats& queue = disk.queues[i];
    const std::string_view name = ToString(static_cast<BlockQueue>(i));
    const bool is_ttl = static_cast<BlockQueue>(i) == BlockQueue::kTtl;
    AddVar(text, Concat(prefix, name, is_ttl ? "_cache_size" : "_queue_cache_size"),
           queue.used_bytes);
    AddVar(text, Concat(prefix, name, is_ttl ? "_cache_lru" : "", "_queue_element_count"),
           queue.block_count);
    AddVar(text, Concat(prefix, name, is_ttl ? "_cache_evict_size" : "_queue_evict_size"),
           queue.evicted_bytes);
    AddVar(text, Concat(prefix, "evict_by_self_lru_", name), queue.evicted_for_itself_bytes);
    for (size_t k = 0; k < kBlockQueueCount; ++k) {
      if (k == i) continue;
      const std::string pair = Concat(name, "_to_", ToString(static_cast<BlockQueue>(k)));
      AddVar(text, Concat(prefix, "evict_by_heat_", pair), queue.evicted_idle_bytes[k]);
      AddVar(text, Concat(prefix, "evict_by_size_", pair), queue.evicted_over_share_bytes[k]);
    }
    evicted_bytes += queue.evicted_bytes;
  }
  AddVar(text, prefix + "cache_size", disk.used_bytes);
  AddVar(text, prefix + "total_evict_size", evicted_bytes);
}

}  // namespace

std::string VarsTextOf(const Metrics& metrics) {
  std::string text;
  for (const DiskStats& disk : metrics.block_cache.disks) AddDiskVars(text, disk);
  const ResultCacheStats& results = metrics.result_cache;
  const PageCacheStats& pages = metrics.page_cache;
  const std::pair<std::string_view, uint64_t> vars[] = {
      {"query_table", results.query_count},
      {"query_olap_table", results.versioned_query_count},
      {"cache_mode_sql", results.whole_lookup_count},
      {"cache_hit_sql", results.whole_hit_count},
      {"query_mode_partition", results.plan_count},
      {"cache_hit_partition", results.plan_hit_count},
      {"partition_all", results.piece_lookup_count},
      {"partition_hit", results.piece_hit_count},
      {"query_cache_memory_total_byte", results.used_bytes},
      {"query_cache_sql_total_count", results.cached_query_count},
      {"query_cache_partition_total_count", results.cached_piece_count},
      {"page_cache_capacity", pages.capacity_bytes},
      {"page_cache_usage", pages.used_bytes},
      {"page_cache_element_count", pages.page_count},
      {"page_cache_lookup_count", pages.hit_count + pages.miss_count},
      {"page_cache_hit_count", pages.hit_count},
  };
  for (const auto& [name, value] : vars) AddVar(text, name, value);
  return text;
}

}  // namespace datacache::internal
