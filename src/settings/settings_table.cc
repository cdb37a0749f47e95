#include "settings/settings_table.h"

#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <limits>

#include "base/arithmetic.h"
#include "base/os/memory_limit.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "base/unicode.h"
#include "datacache/settings.h"
#include "settings/disk_settings.h"
#include "settings/setting_values.h"

namespace datacache {
namespace internal {
namespace {

using std::chrono::seconds;

// Parse gives a Result of the field's value, or of a number that fits it.
template <typename Access, typename Parse, typename Format>
SettingField FieldOf(Access access, Parse parse, Format format) {
  return {[=](Options& options, std::string_view text) {
            const auto value = parse(text);
            using Value = std::remove_reference_t<decltype(access(options))>;
            if (value.ok()) access(options) = static_cast<Value>(*value);
            return value.status();
          },
          [=](const Options& options) -> std::string { return format(access(options)); },
          access.path};
}

template <typename Reach>
struct MemberAt : Reach {
  std::string_view path;
};
template <typename Reach>
MemberAt(Reach, const char*) -> MemberAt<Reach>;

// The member of Options at this path.
#define DATACACHE_AT(path) (MemberAt{[](auto& options) -> auto& { return options.path; }, #path})

const char* WordFor(bool value) { return value ? "true" : "false"; }

template <typename Access>
SettingField Switch(Access access, bool is_inverted = false) {
  const auto parse = [=](std::string_view text) {
    const Result<bool> value = ParseBool(text);
    return value.ok() ? Result<bool>(*value != is_inverted) : value;
  };
  return FieldOf(access, parse, [=](bool value) { return WordFor(value != is_inverted); });
}

template <typename Access>
SettingField Number(Access access, uint64_t max = UINT32_MAX, std::string_view suffix = {}) {
  return FieldOf(
      access, [=](std::string_view text) { return ParseWhole(text, max, suffix); },
      [](uint64_t value) { return std::to_string(value); });
}

template <typename Access>
SettingField Percent(Access access) {
  return Number(access, 100, "%");
}

template <typename Access>
SettingField Time(Access access, std::string_view unit) {
  return FieldOf(
      access, [=](std::string_view text) { return ParseWhole(text, UINT32_MAX, unit); },
      [](auto value) { return std::to_string(value.count()); });
}

template <typename Access>
SettingField Seconds(Access access) {
  return Time(access, "s");
}

template <typename Access>
SettingField Text(Access access) {
  return FieldOf(
      access, [](std::string_view text) { return Result(std::string(text)); },
      [](const std::string& text) { return text; });
}

template <typename Access>
SettingField Bytes(Access access, uint64_t bare_unit_bytes = 1, uint64_t max = UINT64_MAX) {
  const auto parse = [=](std::string_view text) -> Result<uint64_t> {
    Result<uint64_t> bytes = ParseBytes(text, bare_unit_bytes);
    if (bytes.ok() && *bytes > max) return InvalidArgument("it must be at most ", FormatBytes(max));
    return bytes;
  };
  return FieldOf(access, parse,
                 [=](uint64_t bytes) { return FormatBytes(bytes, bare_unit_bytes); });
}

// An optional number or time, where 0 is no limit as in Doris.
template <typename Value, typename Access>
SettingField Limit(Access access) {
  const auto parse = [](std::string_view text) -> Result<std::optional<Value>> {
    const Result<uint64_t> number = ParseWhole(text, UINT32_MAX);
    RETURN_IF_ERROR(number);
    return *number == 0 ? std::optional<Value>() : Value(*number);
  };
  return FieldOf(access, parse, [](std::optional<Value> value) {
    return std::to_string(value.value_or(Value(0)) / Value(1));
  });
}

template <typename Value, typename Access>
SettingField Choice(Access access, const std::vector<std::pair<std::string_view, Value>>& words) {
  const auto parse = [=](std::string_view text) -> Result<Value> {
    std::string all;
    for (const auto& [word, value] : words) {
      if (AsciiLower(text) == word) return value;
      all.append(all.empty() ? "" : ", ").append(word);
    }
    return InvalidArgument("it must be one of ", all);
  };
  return FieldOf(access, parse, [=](Value given) {
    const auto found = std::ranges::find(words, given, &std::pair<std::string_view, Value>::second);
    return std::string(found != words.end() ? found->first : "");
  });
}

SettingField BothDataCaches() {
  return {[](Options& options, std::string_view text) {
            const Result<bool> is_on = ParseBool(text);
            if (is_on.ok() && !*is_on)
              options.page_cache.enabled = options.block_cache.enabled = false;
            return is_on.status();
          },
          [](const Options& options) {
            return WordFor(options.enabled &&
                           (options.page_cache.enabled || options.block_cache.enabled));
          }};
}

// A percent is of the memory that the process may use.
template <typename Access>
SettingField MemorySize(Access access, const char* when_unset) {
  const auto parse = [](std::string_view text) -> Result<uint64_t> {
    const Result<SizeOrPercent> size = ParseSizeOrPercent(text);
    RETURN_IF_ERROR(size);
    return size->Of(size->percent ? ProcessMemoryLimit() : 0);
  };
  return FieldOf(access, parse, [=](std::optional<uint64_t> bytes) {
    return bytes ? FormatBytes(*bytes) : when_unset;
  });
}

// Fill::kNone reads as false, so false leaves it as it is.
SettingField AsyncFill() {
  return {[](Options& options, std::string_view text) {
            const Result<bool> is_async = ParseBool(text);
            Fill& fill = options.scan.fill;
            if (is_async.ok() && *is_async != (fill == Fill::kAsync))
              fill = *is_async ? Fill::kAsync : Fill::kSync;
            return is_async.status();
          },
          [](const Options& options) { return WordFor(options.scan.fill == Fill::kAsync); }};
}

SettingField TableTypes() {
  const auto parse = [](std::string_view text) {
    std::vector<std::string> types = absl::StrSplit(std::string(text), absl::ByAnyChar(",;"));
    for (std::string& type : types) type = std::string(Trim(type));
    std::erase(types, "");
    return Result(std::move(types));
  };
  return FieldOf(DATACACHE_AT(scan.fill_table_types), parse,
                 [](const std::vector<std::string>& types) { return absl::StrJoin(types, ", "); });
}

SettingField AutoAdjust() {
  const auto parse = [](std::string_view text) -> Result<std::optional<bool>> {
    if (AsciiLower(text) == "auto") return std::optional<bool>();
    const Result<bool> is_on = ParseBool(text);
    if (!is_on.ok()) return InvalidArgument("it must be true, false or auto");
    return std::optional(*is_on);
  };
  return FieldOf(DATACACHE_AT(block_cache.auto_quota.enabled), parse,
                 [](std::optional<bool> is_on) { return is_on ? WordFor(*is_on) : "auto"; });
}

SettingField TableTtl() {
  return {[](Options&, std::string_view text) {
            return text.empty() || text == "0"
                       ? Status()
                       : InvalidArgument(
                             "a TTL belongs to a table; set it with BlockCache::SetTableTtl or the "
                             "admin route /api/ttl");
          },
          [](const Options&) { return ""; }};
}

std::vector<SettingSpec> MakeTable() {
  constexpr bool kLive = true;
  constexpr bool kFixed = false;
  // clang-format off
  return {
    {{"disable_storage_page_cache"}, kFixed, Switch(DATACACHE_AT(page_cache.enabled), true),
     "turns the PageCache off"},
    {{"block_cache_enable", "enable_file_cache"}, kFixed, Switch(DATACACHE_AT(block_cache.enabled)),
     "the BlockCache"},
    {{"datacache_enable"}, kFixed, BothDataCaches(),
     "false: the PageCache and the BlockCache are both off"},
    {{"datacache_mem_size"}, kLive, MemorySize(DATACACHE_AT(page_cache.capacity_bytes), "20%"),
     "limit of the PageCache; a percent is of the memory that the process may use"},
    {{"file_cache_path"}, kFixed, {SetDiskList, GetDiskList},
     "the disks, as JSON"},
    {{"datacache_disk_path"}, kFixed, {SetDiskPaths, GetDiskPaths},
     "or their directories, separated by ;"},
    {{"datacache_disk_size"}, kLive, {SetDiskSize, GetDiskSize},
     "limit of each disk; a percent is of its volume; auto follows the free space"},
    {{"datacache_block_size", "file_cache_each_block_size"}, kFixed,
     Bytes(DATACACHE_AT(block_cache.block_size_bytes), 1, 16 * kMiB),
     "a power of two, from 4K to 16M"},
    {{"datacache_eviction_policy"}, kFixed,
     Choice<EvictionPolicy>(DATACACHE_AT(block_cache.policy),
         {{"lru", EvictionPolicy::kLru}, {"slru", EvictionPolicy::kSlru},
          {"auto", EvictionPolicy::kAuto}}),
     "lru, slru or auto"},
    {{"datacache_persistence_enable"}, kFixed, Switch(DATACACHE_AT(block_cache.persistent)),
     "keep blocks across restarts"},
    {{"datacache_direct_io_enable"}, kFixed, Switch(DATACACHE_AT(block_cache.direct_io)),
     "bypass the OS cache"},
    {{"datacache_max_flying_memory_mb"}, kLive,
     Bytes(DATACACHE_AT(scan.max_pending_fill_bytes), kMiB),
     "bound on the fetched blocks that wait for a disk"},
    {{"datacache_inline_item_count_limit"}, kFixed,
     Number(DATACACHE_AT(block_cache.max_inline_count)),
     "files of up to 1K that each disk holds in memory"},
    {{"clear_file_cache"}, kFixed, Switch(DATACACHE_AT(block_cache.start_empty)),
     "start empty"},
    {{"populate_datacache_mode"}, kLive,
     Choice<FillMode>(DATACACHE_AT(scan.fill_mode),
         {{"auto", FillMode::kAuto}, {"always", FillMode::kAlways}, {"never", FillMode::kNever}}),
     "which scans fill: auto, always or never"},
    {{"enable_datacache_async_populate_mode"}, kLive, AsyncFill(),
     "store fetched blocks in the background"},
    {{"enable_datacache_io_adaptor"}, kLive, Switch(DATACACHE_AT(scan.io_adaptor)),
     "read hits from the source while a disk is the slower"},
    {{"enable_file_metacache"}, kLive, Switch(DATACACHE_AT(scan.cache_index_pages)),
     "keep footers and other index reads in the PageCache"},
    {{"file_cache_ttl_seconds"}, kLive, TableTtl(),
     "only per table: through SetTableTtl or the admin routes, not in a file"},
    {{"enable_file_cache_keep_base_compaction_output"}, kLive,
     Switch(DATACACHE_AT(scan.keep_base_compaction_output)),
     "cache what a base compaction writes"},
    {{"enable_datacache_disk_auto_adjust", "datacache_auto_adjust_enable"}, kLive, AutoAdjust(),
     "quotas follow their volumes; auto: those of disks with no size"},
    {{"disk_high_level", "datacache_disk_high_level"}, kLive,
     Percent(DATACACHE_AT(block_cache.auto_quota.high_percent)),
     "percent of the volume above which the quota shrinks"},
    {{"disk_safe_level", "datacache_disk_safe_level"}, kLive,
     Percent(DATACACHE_AT(block_cache.auto_quota.safe_percent)),
     "percent that it shrinks or grows to"},
    {{"disk_low_level", "datacache_disk_low_level"}, kLive,
     Percent(DATACACHE_AT(block_cache.auto_quota.low_percent)),
     "percent below which a full cache grows"},
    {{"datacache_disk_adjust_interval_seconds"}, kLive,
     Seconds(DATACACHE_AT(block_cache.auto_quota.interval)),
     "how often the volume is looked at"},
    {{"datacache_disk_idle_seconds_for_expansion"}, kLive,
     Seconds(DATACACHE_AT(block_cache.auto_quota.idle_time)),
     "how long it must be below the low level"},
    {{"datacache_min_disk_quota_for_adjustment"}, kLive,
     Bytes(DATACACHE_AT(block_cache.auto_quota.min_quota_bytes)),
     "an automatic quota below this becomes 0"},
    {{"enable_evict_file_cache_in_advance"}, kLive,
     Switch(DATACACHE_AT(block_cache.early_eviction.enabled)),
     "evict in the background"},
    {{"file_cache_enter_need_evict_cache_in_advance_percent"}, kLive,
     Percent(DATACACHE_AT(block_cache.early_eviction.enter_percent)),
     "percent of a disk's room at which that starts"},
    {{"file_cache_exit_need_evict_cache_in_advance_percent"}, kLive,
     Percent(DATACACHE_AT(block_cache.early_eviction.exit_percent)),
     "and at which it stops"},
    {{"enable_datacache_sharing"}, kLive, Switch(DATACACHE_AT(cluster.share_blocks)),
     "once there are members, ask a file's other owners before its source"},
    {{"enable_trace_historical_node"}, kLive, Switch(DATACACHE_AT(cluster.remember_members)),
     "remember recent members, and so a file's previous owners"},
    {{"cache_enable_sql_mode"}, kLive, Switch(DATACACHE_AT(result_cache.allow_whole_results)),
     "false: no query can use whole results"},
    {{"cache_enable_partition_mode"}, kLive,
     Switch(DATACACHE_AT(result_cache.allow_partition_results)),
     "false: no query can use partition results"},
    {{"enable_sql_cache"}, kLive, Switch(DATACACHE_AT(result_cache.use_whole_results)),
     "whole results, for a query that does not choose"},
    {{"enable_partition_cache"}, kLive, Switch(DATACACHE_AT(result_cache.use_partition_results)),
     "partition results, for a query that does not choose"},
    {{"cache_last_version_interval_second"}, kLive, Seconds(DATACACHE_AT(result_cache.settle_time)),
     "results of data that is newer than this are not kept"},
    {{"cache_result_max_row_count"}, kLive,
     Number(DATACACHE_AT(result_cache.max_row_count), std::numeric_limits<int64_t>::max()),
     "of one result"},
    {{"cache_result_max_data_size"}, kLive, Bytes(DATACACHE_AT(result_cache.max_result_bytes)),
     "of one result"},
    {{"cache_max_partition_count", "query_cache_max_partition_count"}, kLive,
     Number(DATACACHE_AT(result_cache.max_partition_count)),
     "partition results kept for one query"},
    {{"query_cache_max_size_mb"}, kLive, Bytes(DATACACHE_AT(result_cache.capacity_bytes), kMiB),
     "what the ResultCache is pruned to"},
    {{"query_cache_elasticity_size_mb"}, kLive,
     Bytes(DATACACHE_AT(result_cache.elasticity_bytes), kMiB),
     "how far above that it may rise"},
    {{"sql_cache_manage_num"}, kLive, Limit<uint64_t>(DATACACHE_AT(result_cache.max_query_count)),
     "queries kept; 0: no limit"},
    {{"expire_sql_cache_in_fe_second"}, kLive,
     Limit<seconds>(DATACACHE_AT(result_cache.idle_expiry)),
     "idle time before a query is dropped; 0: no limit"},
    // Neither engine has these.
    {{"datacache_memory_disk_size"}, kLive,
     MemorySize(DATACACHE_AT(block_cache.memory_capacity_bytes), "10%"),
     "size of the BlockCache in memory, when no disk is named"},
    {{"datacache_high_priority_page_percent"}, kFixed,
     Percent(DATACACHE_AT(page_cache.high_priority_percent)),
     "share of the PageCache within which high-priority pages go last"},
    {{"datacache_disk_io_engine"}, kFixed,
     Choice<IoEngine>(DATACACHE_AT(block_cache.io_engine),
         {{"auto", IoEngine::kAuto}, {"io_uring", IoEngine::kIoUring}, {"pread", IoEngine::kPread}}),
     "auto, io_uring or pread"},
    {{"datacache_slru_protected_percent"}, kFixed,
     Percent(DATACACHE_AT(block_cache.protected_percent)),
     "share of a queue for blocks that were used twice"},
    {{"datacache_max_file_count"}, kFixed, Number(DATACACHE_AT(block_cache.max_file_count)),
     "file versions that each disk holds"},
    {{"datacache_size_estimates_enable"}, kFixed, Switch(DATACACHE_AT(block_cache.estimate_sizes)),
     "estimate the hit ratio at other sizes"},
    {{"datacache_max_source_request_size"}, kLive,
     Bytes(DATACACHE_AT(scan.max_source_request_bytes), 1, UINT32_MAX),
     "adjacent misses are fetched together up to this"},
    {{"datacache_max_read_ahead_size"}, kLive,
     Bytes(DATACACHE_AT(scan.max_read_ahead_bytes), 1, UINT32_MAX),
     "for files that are opened from then on; 0: no read-ahead"},
    {{"datacache_prefetch_threads"}, kFixed, Number(DATACACHE_AT(scan.prefetch_threads)),
     "threads for prefetches and read-ahead, from 1 to 256"},
    {{"datacache_fill_table_types"}, kLive, TableTypes(),
     "the types that populate_datacache_mode = auto fills for"},
    {{"datacache_result_cache_enable"}, kLive, Switch(DATACACHE_AT(result_cache.enabled)),
     "the ResultCache"},
    {{"datacache_cluster_node_id"}, kFixed, Text(DATACACHE_AT(cluster.node_id)),
     "this node's id among the members"},
    {{"datacache_cluster_group"}, kFixed, Text(DATACACHE_AT(cluster.group)),
     "this node's group"},
    {{"datacache_result_sharing_enable"}, kLive, Switch(DATACACHE_AT(cluster.share_results)),
     "keep each query's results on the node that owns it"},
    {{"datacache_member_history_seconds"}, kLive, Seconds(DATACACHE_AT(cluster.history_time)),
     "how long a file's previous owners are asked"},
    {{"datacache_peer_timeout_ms"}, kLive, Time(DATACACHE_AT(cluster.peer_timeout), "ms"),
     "of one call to another node"},
  };
  // clang-format on
}

#undef DATACACHE_AT

}  // namespace

std::span<const SettingSpec> AllSettings() {
  static const auto* const kTable =
      new std::vector(MakeTable());  // never destroyed, for threads that outlive main
  return *kTable;
}

const SettingSpec* FindSetting(std::string_view name) {
  const std::string lower = AsciiLower(name);
  for (const SettingSpec& spec : AllSettings()) {
    if (std::ranges::count(spec.names, lower) > 0) return &spec;
  }
  return nullptr;
}

}  // namespace internal

std::vector<Setting> ListSettings(const Options& options) {
  std::vector<Setting> settings;
  for (const internal::SettingSpec& spec : internal::AllSettings()) {
    settings.push_back({std::string(spec.names[0]),
                        {spec.names.begin() + 1, spec.names.end()},
                        spec.field.get(options),
                        spec.is_live,
                        std::string(spec.meaning)});
  }
  return settings;
}

}  // namespace datacache
