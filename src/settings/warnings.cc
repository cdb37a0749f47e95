#include "settings/warnings.h"

#include <sys/stat.h>
#include <sys/statvfs.h>

#include <algorithm>
#include <map>

#include "base/os/memory_limit.h"
#include "base/text.h"
#include "block/set/block_options.h"
#include "page/page_store.h"
#include "settings/error_wording.h"
#include "settings/setting_values.h"

namespace datacache::internal {
namespace {

// A directory that does not exist yet will be made on the volume of its nearest ancestor.
std::optional<MachineSizes::Volume> VolumeOfDirectory(const std::filesystem::path& directory) {
  std::error_code error;
  for (std::filesystem::path path = std::filesystem::absolute(directory, error); !error;
       path = path.parent_path()) {
    struct stat file{};
    struct statvfs volume{};
    if (stat(path.c_str(), &file) == 0 && statvfs(path.c_str(), &volume) == 0) {
      if (volume.f_blocks == 0) break;  // the file system does not tell its size
      return MachineSizes::Volume{file.st_dev, uint64_t{volume.f_blocks} * volume.f_frsize};
    }
    if (!path.has_relative_path()) break;
  }
  return std::nullopt;
}

// None if the disk has no size. If it has one in bytes and one in percent, the smaller holds.
std::optional<uint64_t> ConfiguredBytesOf(const DiskOptions& disk, uint64_t volume_bytes) {
  if (!disk.capacity_percent) return disk.capacity_bytes;
  return std::min(disk.capacity_bytes.value_or(UINT64_MAX),
                  SizeOrPercent{.percent = disk.capacity_percent}.Of(volume_bytes));
}

// Sizes that all come out of one volume, or out of the memory.
struct SharedSpace {
  void Add(std::string_view user, uint64_t bytes) {
    if (bytes == 0) return;
    users += Concat(users.empty() ? "" : ", ", user, " ", ReadableBytes(bytes));
    wanted_bytes += std::min(bytes, UINT64_MAX - wanted_bytes);
  }

  uint64_t total_bytes = 0;
  uint64_t wanted_bytes = 0;
  std::string users{};
};

// Why the option at `member`, a path in Options, has no effect. Empty if it has one.
std::string WhyUnused(std::string_view member, const Options& options) {
  const BlockCacheOptions& blocks = options.block_cache;
  const bool has_automatic_size = std::ranges::any_of(blocks.disks, [](const DiskOptions& disk) {
    return !disk.in_memory && !disk.capacity_bytes && !disk.capacity_percent;
  });
  // The switches of whole features are left out: it is no mistake to switch off twice.
  if (member.ends_with(".enabled")) return {};
  if (member.starts_with("page_cache.") && !options.page_cache.enabled)
    return "the PageCache is off";
  if (member.starts_with("block_cache.") && !blocks.enabled) return "the BlockCache is off";
  if (member.starts_with("result_cache.") && !options.result_cache.enabled)
    return "the ResultCache is off";
  if (member.starts_with("block_cache.early_eviction.") && !blocks.early_eviction.enabled)
    return "enable_evict_file_cache_in_advance is false";
  if (member.starts_with("block_cache.auto_quota.")) {
    // A disk with no size gets its first quota from these two, even if that is never adjusted.
    if (has_automatic_size &&
        (member.ends_with(".safe_percent") || member.ends_with(".min_quota_bytes")))
      return {};
    if (!blocks.auto_quota.enabled.value_or(has_automatic_size))
      return "no quota is adjusted automatically; see enable_datacache_disk_auto_adjust";
  }
  if (member == "block_cache.protected_percent" && blocks.policy != EvictionPolicy::kSlru)
    return "datacache_eviction_policy is not slru";
  if (member == "block_cache.memory_capacity_bytes" && !blocks.disks.empty())
    return "a disk is named";
  if (member == "result_cache.max_partition_count" && !options.result_cache.allow_partition_results)
    return "cache_enable_partition_mode is false";
  if (member == "cluster.history_time" && !options.cluster.remember_members)
    return "enable_trace_historical_node is false";
  return {};
}

class WarningFinder {
 public:
  WarningFinder(const Options& options, std::span<const Assignment> typed,
                const MachineSizes& machine)
      : options_(options), typed_(typed), machine_(machine) {}

  std::vector<std::string> Find() && {
    CheckThatADiskIsNamed();
    CheckForZeroSizes();
    CheckVolumes();
    CheckMemory();
    CheckForUnusedSettings();
    return std::move(warnings_);
  }

 private:
  template <typename... Parts>
  void Warn(const Parts&... parts) {
    warnings_.push_back(Concat(parts...));
  }

  void CheckThatADiskIsNamed() {
    if (!options_.block_cache.enabled || !options_.block_cache.disks.empty()) return;
    Warn(
        "no disk is named, so the BlockCache is in memory only and starts empty after a restart; "
        "set datacache_disk_path or file_cache_path");
  }

  void CheckForZeroSizes() {
    const auto check = [this](bool is_zero, std::string_view name, std::string_view cache) {
      if (is_zero)
        Warn(TypedNameOf(*FindSetting(name), typed_), " is 0, so the ", cache, " keeps nothing");
    };
    const BlockCacheOptions& blocks = options_.block_cache;
    const ResultCacheOptions& results = options_.result_cache;
    check(options_.page_cache.enabled && options_.page_cache.capacity_bytes == 0,
          "datacache_mem_size", "PageCache");
    check(blocks.enabled && blocks.disks.empty() && blocks.memory_capacity_bytes == 0,
          "datacache_memory_disk_size", "BlockCache");
    check(results.enabled && results.capacity_bytes == 0, "query_cache_max_size_mb", "ResultCache");
    if (results.enabled && (results.max_result_bytes == 0 || results.max_row_count == 0)) {
      Warn(results.max_row_count == 0 ? "cache_result_max_row_count" : "cache_result_max_data_size",
           " is 0, so the ResultCache keeps only empty results");
    }
    if (!blocks.enabled) return;
    for (const DiskOptions& disk : blocks.disks) {
      const std::string path = Excerpt(disk.path.native());
      if (disk.capacity_bytes == 0 || disk.capacity_percent == 0.0)
        Warn("the size of the disk ", path, " is 0, so it keeps nothing; give a size, or auto");
      if (disk.max_query_fill_bytes == 0)
        Warn("the query_limit of the disk ", path, " is 0, so no query can fill it");
    }
  }

  void CheckVolumes() {
    if (!options_.block_cache.enabled) return;
    std::map<uint64_t, SharedSpace> volumes;
    for (const DiskOptions& disk : options_.block_cache.disks) {
      const auto volume = disk.in_memory ? std::nullopt : machine_.volume_of(disk.path);
      if (!volume) continue;
      SharedSpace& space = volumes[volume->id];
      space.total_bytes = volume->total_bytes;
      space.Add(Excerpt(disk.path.native()),
                ConfiguredBytesOf(disk, volume->total_bytes).value_or(0));
    }
    for (const auto& [id, space] : volumes) {
      if (space.wanted_bytes <= space.total_bytes) continue;
      Warn("a volume of ", ReadableBytes(space.total_bytes),
           " is too small for the disks on it: ", space.users);
    }
  }

  void CheckMemory() {
    SharedSpace memory{machine_.memory_bytes};
    if (options_.page_cache.enabled)
      memory.Add("the PageCache", PageStore::CapacityOf(options_.page_cache));
    const BlockCacheOptions blocks = WithActualDisks(options_.block_cache);
    for (const DiskOptions& disk : blocks.disks) {
      if (!disk.in_memory) continue;
      memory.Add(disk.path.empty() ? "the BlockCache" : "the disk " + Excerpt(disk.path.native()),
                 ConfiguredBytesOf(disk, memory.total_bytes).value_or(0));
    }
    if (blocks.enabled && blocks.memory_tier_bytes > 0)
      memory.Add("the memory tier", blocks.memory_tier_bytes);
    if (const ResultCacheOptions& results = options_.result_cache; results.enabled)
      memory.Add("the ResultCache", results.capacity_bytes + results.elasticity_bytes);
    if (memory.wanted_bytes <= memory.total_bytes) return;
    Warn("the ", ReadableBytes(memory.total_bytes),
         " of memory that this process may use is too little for the caches: ", memory.users);
  }

  void CheckForUnusedSettings() {
    for (const SettingSpec& spec : AllSettings()) {
      if (std::ranges::count(typed_, &spec, &Assignment::spec) == 0) continue;
      const std::string reason = WhyUnused(spec.field.changed_member(), options_);
      if (!reason.empty()) Warn(TypedNameOf(spec, typed_), " has no effect, because ", reason);
    }
  }

  const Options& options_;
  const std::span<const Assignment> typed_;
  const MachineSizes& machine_;
  std::vector<std::string> warnings_;
};

}  // namespace

MachineSizes SizesOfThisMachine() { return {ProcessMemoryLimit(), VolumeOfDirectory}; }

std::vector<std::string> WarningsAbout(const Options& options, std::span<const Assignment> typed,
                                       const MachineSizes& machine) {
  return WarningFinder(options, typed, machine).Find();
}

}  // namespace datacache::internal
