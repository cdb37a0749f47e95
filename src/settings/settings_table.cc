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

// `access` reaches a member of Options. `parse` returns a Result of the member's type, or of a
// number that fits it, and `format` is its inverse.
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

// A function that reaches the member of Options at this path, and also knows the path as text.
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

// An optional number or time. As in Doris, 0 means that there is no limit.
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

template <typename Value>
struct Alternative {
  std::string_view word;
  Value value;
  std::string_view enumerator;  // the C++ name, without its enum
};

#define DATACACHE_WORD(word, Enum, enumerator) \
  Alternative<Enum> { word, Enum::enumerator, #enumerator }

template <typename Value, typename Access>
SettingField Choice(Access access, const std::vector<Alternative<Value>>& alternatives) {
  const auto parse = [=](std::string_view text) -> Result<Value> {
    std::string all;
    for (const Alternative<Value>& alternative : alternatives) {
      if (AsciiLower(text) == alternative.word) return alternative.value;
      all.append(all.empty() ? "" : ", ").append(alternative.word);
    }
    return InvalidArgument("it must be one of ", all);
  };
  SettingField field = FieldOf(access, parse, [=](Value given) {
    const auto found = std::ranges::find(alternatives, given, &Alternative<Value>::value);
    return std::string(found != alternatives.end() ? found->word : "");
  });
  for (const Alternative<Value>& alternative : alternatives)
    field.enumerators.emplace_back(alternative.enumerator, alternative.word);
  return field;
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
          },
          {},
          "block_cache.enabled"};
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

// Fill::kNone is listed as false. Writing that false back must not turn it into Fill::kSync.
SettingField AsyncFill() {
  return {[](Options& options, std::string_view text) {
            const Result<bool> is_async = ParseBool(text);
            Fill& fill = options.scan.fill;
            if (is_async.ok() && *is_async != (fill == Fill::kAsync))
              fill = *is_async ? Fill::kAsync : Fill::kSync;
            return is_async.status();
          },
          [](const Options& options) { return WordFor(options.scan.fill == Fill::kAsync); },
          {},
          "scan.fill"};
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

// clang-format off
std::vector<SettingSpec> SwitchSettings() {
  return {
    {{"disable_storage_page_cache"}, Switch(DATACACHE_AT(page_cache.enabled), true),
     "true turns the PageCache off"},
    {{"block_cache_enable", "enable_file_cache"}, Switch(DATACACHE_AT(block_cache.enabled)),
     "false turns the BlockCache off"},
    {{"datacache_enable"}, BothDataCaches(),
     "false turns both the PageCache and the BlockCache off"},
    {{"datacache_result_cache_enable"}, Switch(DATACACHE_AT(result_cache.enabled)),
     "false turns the ResultCache off"},
  };
}

std::vector<SettingSpec> DiskSettings() {
  return {
    {{"file_cache_path"}, {SetDiskList, GetDiskList, {}, "block_cache.disks"},
     "the disks, as a JSON list in Doris's form"},
    {{"datacache_disk_path"}, {SetDiskPaths, GetDiskPaths, {}, "block_cache.disks"},
     "the disks, as directories separated by ; in StarRocks' form"},
    {{"datacache_disk_size"}, {SetDiskSize, GetDiskSize, {}, "block_cache.disks[].capacity_bytes"},
     "the quota of each disk: a size, a percent of its volume, or auto to follow the free space"},
    {{"datacache_memory_disk_size"},
     MemorySize(DATACACHE_AT(block_cache.memory_capacity_bytes), "10%"),
     "the size of the in-memory BlockCache that is used when no disk is named"},
    {{"datacache_memory_tier_size"}, MemorySize(DATACACHE_AT(block_cache.memory_tier_bytes), "0"),
     "the memory for often-read ranges above the disks: a size or a percent; 0 is none"},
    {{"datacache_block_size", "file_cache_each_block_size"},
     Bytes(DATACACHE_AT(block_cache.block_size_bytes), 1, 16 * kMiB),
     "the size of a block: a power of two from 4K to 16M"},
    {{"datacache_persistence_enable"}, Switch(DATACACHE_AT(block_cache.persistent)),
     "keep the cached blocks across restarts"},
    {{"datacache_multi_process"}, Switch(DATACACHE_AT(block_cache.multi_process)),
     "let several processes of one user share the directories"},
    {{"clear_file_cache"}, Switch(DATACACHE_AT(block_cache.start_empty)),
     "drop all cached blocks at each start"},
    {{"datacache_direct_io_enable"}, Switch(DATACACHE_AT(block_cache.direct_io)),
     "bypass the operating system's cache"},
    {{"datacache_disk_io_engine"},
     Choice<IoEngine>(DATACACHE_AT(block_cache.io_engine),
         {DATACACHE_WORD("auto", IoEngine, kAuto),
          DATACACHE_WORD("io_uring", IoEngine, kIoUring),
          DATACACHE_WORD("pread", IoEngine, kPread)}),
     "how blocks are read and written: auto, io_uring or pread"},
    {{"datacache_max_file_count"}, Number(DATACACHE_AT(block_cache.max_file_count)),
     "the most file versions that each disk holds"},
    {{"datacache_inline_item_count_limit"}, Number(DATACACHE_AT(block_cache.max_inline_count)),
     "the most files of up to 1K that each disk holds in memory"},
  };
}

std::vector<SettingSpec> QuotaSettings() {
  return {
    {{"enable_datacache_disk_auto_adjust", "datacache_auto_adjust_enable"}, AutoAdjust(),
     "adjust quotas to the free space of their volumes; auto does so for disks with no size"},
    {{"disk_high_level", "datacache_disk_high_level"},
     Percent(DATACACHE_AT(block_cache.auto_quota.high_percent)),
     "a quota shrinks when its volume is fuller than this percent"},
    {{"disk_safe_level", "datacache_disk_safe_level"},
     Percent(DATACACHE_AT(block_cache.auto_quota.safe_percent)),
     "a quota shrinks or grows until its volume would be this percent full"},
    {{"disk_low_level", "datacache_disk_low_level"},
     Percent(DATACACHE_AT(block_cache.auto_quota.low_percent)),
     "a full cache may grow when its volume is emptier than this percent"},
    {{"datacache_disk_adjust_interval_seconds"},
     Seconds(DATACACHE_AT(block_cache.auto_quota.interval)),
     "how often the volume's free space is checked"},
    {{"datacache_disk_idle_seconds_for_expansion"},
     Seconds(DATACACHE_AT(block_cache.auto_quota.idle_time)),
     "how long the volume must stay below the low level before a quota grows"},
    {{"datacache_min_disk_quota_for_adjustment"},
     Bytes(DATACACHE_AT(block_cache.auto_quota.min_quota_bytes)),
     "an automatic quota that is smaller than this becomes 0"},
  };
}

std::vector<SettingSpec> EvictionSettings() {
  return {
    {{"datacache_eviction_policy"},
     Choice<EvictionPolicy>(DATACACHE_AT(block_cache.policy),
         {DATACACHE_WORD("lru", EvictionPolicy, kLru),
          DATACACHE_WORD("slru", EvictionPolicy, kSlru),
          DATACACHE_WORD("auto", EvictionPolicy, kAuto)}),
     "the order in which blocks are evicted: lru, slru or auto"},
    {{"datacache_slru_protected_percent"}, Percent(DATACACHE_AT(block_cache.protected_percent)),
     "under slru, the share of a queue for blocks that were used twice"},
    {{"file_cache_ttl_seconds"}, TableTtl(),
     "refused here: a TTL is set for one table, through SetTableTtl or the admin routes"},
    {{"enable_evict_file_cache_in_advance"},
     Switch(DATACACHE_AT(block_cache.early_eviction.enabled)),
     "evict in the background, before a disk is full"},
    {{"file_cache_enter_need_evict_cache_in_advance_percent"},
     Percent(DATACACHE_AT(block_cache.early_eviction.enter_percent)),
     "background eviction starts when a disk is this percent full"},
    {{"file_cache_exit_need_evict_cache_in_advance_percent"},
     Percent(DATACACHE_AT(block_cache.early_eviction.exit_percent)),
     "background eviction stops when a disk is down to this percent"},
    {{"datacache_size_estimates_enable"}, Switch(DATACACHE_AT(block_cache.estimate_sizes)),
     "estimate the hit ratio that other cache sizes would have"},
  };
}

std::vector<SettingSpec> ReadSettings() {
  return {
    {{"populate_datacache_mode"},
     Choice<FillMode>(DATACACHE_AT(scan.fill_mode),
         {DATACACHE_WORD("auto", FillMode, kAuto),
          DATACACHE_WORD("always", FillMode, kAlways),
          DATACACHE_WORD("never", FillMode, kNever)}),
     "which scans store the blocks that they miss: auto, always or never"},
    {{"datacache_fill_table_types"}, TableTypes(),
     "the table types whose scans may fill when populate_datacache_mode is auto"},
    {{"enable_datacache_async_populate_mode"}, AsyncFill(),
     "store fetched blocks in the background, after the read has returned"},
    {{"datacache_max_flying_memory_mb"}, Bytes(DATACACHE_AT(scan.max_pending_fill_bytes), kMiB),
     "the most memory for fetched blocks that wait to be written"},
    {{"enable_file_cache_keep_base_compaction_output"},
     Switch(DATACACHE_AT(scan.keep_base_compaction_output)),
     "cache the files that a base compaction writes"},
    {{"enable_datacache_io_adaptor"}, Switch(DATACACHE_AT(scan.io_adaptor)),
     "read cached blocks from the source while a disk is slower than the source"},
    {{"datacache_max_source_request_size"},
     Bytes(DATACACHE_AT(scan.max_source_request_bytes), 1, UINT32_MAX),
     "adjacent missing blocks are fetched in one request of up to this size"},
    {{"datacache_max_read_ahead_size"},
     Bytes(DATACACHE_AT(scan.max_read_ahead_bytes), 1, UINT32_MAX),
     "how far a sequential read fetches ahead; 0 is not at all. Open files keep the old value"},
    {{"datacache_prefetch_threads"}, Number(DATACACHE_AT(scan.prefetch_threads)),
     "the most threads for prefetches and read-ahead, from 1 to 256"},
  };
}

std::vector<SettingSpec> PageSettings() {
  return {
    {{"datacache_mem_size"}, MemorySize(DATACACHE_AT(page_cache.capacity_bytes), "20%"),
     "the size of the PageCache; a percent is of the memory that the process may use"},
    {{"datacache_high_priority_page_percent"},
     Percent(DATACACHE_AT(page_cache.high_priority_percent)),
     "high-priority pages are evicted last while they take at most this share of the PageCache"},
    {{"enable_file_metacache"}, Switch(DATACACHE_AT(scan.cache_index_pages)),
     "keep footers and other index reads in the PageCache"},
  };
}

std::vector<SettingSpec> ResultSettings() {
  return {
    {{"query_cache_max_size_mb"}, Bytes(DATACACHE_AT(result_cache.capacity_bytes), kMiB),
     "the size that the ResultCache is pruned to"},
    {{"query_cache_elasticity_size_mb"}, Bytes(DATACACHE_AT(result_cache.elasticity_bytes), kMiB),
     "how far the ResultCache may grow beyond that size before it is pruned"},
    {{"cache_enable_sql_mode"}, Switch(DATACACHE_AT(result_cache.allow_whole_results)),
     "false forbids whole results to every query"},
    {{"cache_enable_partition_mode"}, Switch(DATACACHE_AT(result_cache.allow_partition_results)),
     "false forbids partition results to every query"},
    {{"enable_sql_cache"}, Switch(DATACACHE_AT(result_cache.use_whole_results)),
     "whether a query uses whole results, unless it chooses for itself"},
    {{"enable_partition_cache"}, Switch(DATACACHE_AT(result_cache.use_partition_results)),
     "whether a query uses partition results, unless it chooses for itself"},
    {{"cache_last_version_interval_second"}, Seconds(DATACACHE_AT(result_cache.settle_time)),
     "a result is not kept if its data changed within this time"},
    {{"cache_result_max_row_count"},
     Number(DATACACHE_AT(result_cache.max_row_count), std::numeric_limits<int64_t>::max()),
     "the most rows in one cached result"},
    {{"cache_result_max_data_size"}, Bytes(DATACACHE_AT(result_cache.max_result_bytes)),
     "the most bytes in one cached result"},
    {{"cache_max_partition_count", "query_cache_max_partition_count"},
     Number(DATACACHE_AT(result_cache.max_partition_count)),
     "the most partition results that are kept for one query"},
    {{"sql_cache_manage_num"}, Limit<uint64_t>(DATACACHE_AT(result_cache.max_query_count)),
     "the most queries that have cached results; 0 is no limit"},
    {{"expire_sql_cache_in_fe_second"}, Limit<seconds>(DATACACHE_AT(result_cache.idle_expiry)),
     "a query's results are dropped after this long without use; 0 is never"},
  };
}

std::vector<SettingSpec> ClusterSettings() {
  return {
    {{"datacache_cluster_node_id"}, Text(DATACACHE_AT(cluster.node_id)),
     "this node's id among the members"},
    {{"datacache_cluster_group"}, Text(DATACACHE_AT(cluster.group)),
     "this node's group"},
    {{"enable_datacache_sharing"}, Switch(DATACACHE_AT(cluster.share_blocks)),
     "ask a file's other owners for a missing block before asking the source"},
    {{"datacache_result_sharing_enable"}, Switch(DATACACHE_AT(cluster.share_results)),
     "keep each query's results on the node that owns the query"},
    {{"enable_trace_historical_node"}, Switch(DATACACHE_AT(cluster.remember_members)),
     "remember recent members, so that a file's previous owners can be asked"},
    {{"datacache_member_history_seconds"}, Seconds(DATACACHE_AT(cluster.history_time)),
     "how long a file's previous owners are asked"},
    {{"datacache_peer_timeout_ms"}, Time(DATACACHE_AT(cluster.peer_timeout), "ms"),
     "the time limit of one call to another node"},
  };
}
// clang-format on

std::vector<SettingSpec> MakeTable() {
  const std::pair<std::string_view, std::vector<SettingSpec>> groups[] = {
      {"Switches", SwitchSettings()},          {"Disks", DiskSettings()},
      {"Automatic quotas", QuotaSettings()},   {"Eviction", EvictionSettings()},
      {"Reading and filling", ReadSettings()}, {"PageCache", PageSettings()},
      {"ResultCache", ResultSettings()},       {"Cluster", ClusterSettings()},
  };
  std::vector<SettingSpec> table;
  for (const auto& [title, specs] : groups) {
    for (const SettingSpec& spec : specs) table.emplace_back(spec).group = title;
  }
  return table;
}

#undef DATACACHE_WORD
#undef DATACACHE_AT

}  // namespace

std::span<const SettingSpec> AllSettings() {
  // It is never destroyed, because a thread of the host may use it after main has returned.
  static const auto* const kTable = new std::vector(MakeTable());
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
                        spec.is_live(),
                        std::string(spec.meaning)});
  }
  return settings;
}

}  // namespace datacache
