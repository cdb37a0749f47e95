#include "block/set/block_options.h"

#include <algorithm>
#include <bit>
#include <set>

#include "base/return_if_error.h"
#include "base/text.h"
#include "block/format/budget.h"
#include "block/format/geometry.h"
#include "model/live_options.h"

namespace datacache::internal {
namespace {

constexpr double kMemoryDiskPercent = 10;

Status ValidateCapacity(const std::string& field, std::optional<uint64_t> bytes,
                        const BlockCacheOptions& options) {
  const uint32_t block_bytes = options.block_size_bytes;
  if (!bytes || *bytes == 0) return {};
  if (*bytes > kMaxDiskBytes) {
    return InvalidArgument(field, " is ", *bytes, "; a disk can have at most ", kMaxDiskBytes,
                           " (16 TiB)");
  }
  const auto holds_a_block = [&](uint64_t quota) {
    return BudgetFor(quota, block_bytes, options.multi_process).data_units >= UnitsFor(block_bytes);
  };
  if (holds_a_block(*bytes)) return {};
  uint64_t enough = block_bytes + kDiskOverheadBytes;
  while (!holds_a_block(enough)) enough += kUnitBytes;
  return InvalidArgument(field, " is ", *bytes, ", too little for one block of ", block_bytes,
                         " bytes and its metadata; give at least ", enough, ", or 0");
}

Status ValidateSharing(const std::string& field, const DiskOptions& disk) {
  if (disk.capacity_percent && !(*disk.capacity_percent >= 0 && *disk.capacity_percent <= 100)) {
    return InvalidArgument(field, ".capacity_percent is ", *disk.capacity_percent,
                           "; it must be from 0 to 100");
  }
  const uint64_t sum = uint64_t{disk.shares.ttl_percent} + disk.shares.normal_percent +
                       disk.shares.index_percent + disk.shares.disposable_percent;
  if (sum != 100)
    return InvalidArgument(field, ".shares add up to ", sum, "; they must add up to 100");
  return {};
}

Status ValidateLevels(const AutoQuotaOptions& quota, const EarlyEvictionOptions& early) {
  if (quota.low_percent > quota.safe_percent || quota.safe_percent > quota.high_percent ||
      quota.high_percent > 100) {
    return InvalidArgument(
        "block_cache.auto_quota.low_percent, block_cache.auto_quota.safe_percent and "
        "block_cache.auto_quota.high_percent are ",
        quota.low_percent, ", ", quota.safe_percent, " and ", quota.high_percent,
        "; they must be low <= safe <= high <= 100");
  }
  if (quota.interval.count() < 1) {
    return InvalidArgument("block_cache.auto_quota.interval is ", quota.interval.count(),
                           " seconds; it must be at least 1");
  }
  if (quota.idle_time.count() < 0) {
    return InvalidArgument("block_cache.auto_quota.idle_time is ", quota.idle_time.count(),
                           " seconds; it cannot be negative");
  }
  if (early.exit_percent > early.enter_percent || early.enter_percent > 100) {
    return InvalidArgument("block_cache.early_eviction.enter_percent is ", early.enter_percent,
                           " and block_cache.early_eviction.exit_percent is ", early.exit_percent,
                           "; they must be exit <= enter <= 100");
  }
  return {};
}

Status ValidateDisks(const BlockCacheOptions& options) {
  if (options.disks.size() > kMaxDiskCount) {
    return InvalidArgument("block_cache.disks has ", options.disks.size(), " entries; the most is ",
                           kMaxDiskCount);
  }
  std::set<std::filesystem::path> paths;
  for (size_t i = 0; i < options.disks.size(); ++i) {
    const DiskOptions& disk = options.disks[i];
    const std::string field = Concat("block_cache.disks[", i, "]");
    if (disk.path.empty() || disk.path.native().find('\0') != std::string::npos) {
      return InvalidArgument(field, ".path is empty or holds a NUL; give a directory");
    }
    if (!paths.insert((disk.path / "").lexically_normal()).second) {
      return InvalidArgument(field, ".path is ", disk.path.native(),
                             " again; list each directory once");
    }
    Status valid = ValidateCapacity(field + ".capacity_bytes", disk.capacity_bytes, options);
    if (valid.ok()) valid = ValidateSharing(field, disk);
    RETURN_IF_ERROR(valid);
  }
  return {};
}

Status ValidateMultiProcess(const BlockCacheOptions& options) {
  if (!options.multi_process || !options.enabled) return {};
  if (options.disks.empty() || std::ranges::any_of(options.disks, &DiskOptions::in_memory)) {
    return InvalidArgument(
        "block_cache.multi_process is set, but processes can share only directories; give "
        "block_cache.disks at least one, and no disk in memory");
  }
  if (!options.persistent) {
    return InvalidArgument(
        "block_cache.multi_process is set, so block_cache.persistent must be "
        "too; the blocks outlive the process that stored them");
  }
  return {};
}

}  // namespace

Status Validate(const BlockCacheOptions& options) {
  const uint32_t block_bytes = options.block_size_bytes;
  if (!std::has_single_bit(block_bytes) || block_bytes < kMinBlockBytes ||
      block_bytes > kMaxBlockBytes) {
    return InvalidArgument("block_cache.block_size_bytes is ", block_bytes,
                           "; it must be a power of two from ", kMinBlockBytes, " to ",
                           kMaxBlockBytes);
  }
  if (options.protected_percent < 1 || options.protected_percent > 99) {
    return InvalidArgument("block_cache.protected_percent is ", options.protected_percent,
                           "; it must be from 1 to 99");
  }
  if (options.max_file_count == 0) {
    return InvalidArgument("block_cache.max_file_count is 0; it must be at least 1");
  }
  RETURN_IF_ERROR(ValidateDisks(options));
  RETURN_IF_ERROR(ValidateMultiProcess(options));
  RETURN_IF_ERROR(ValidateLevels(options.auto_quota, options.early_eviction));
  return ValidateCapacity("block_cache.memory_capacity_bytes", options.memory_capacity_bytes,
                          options);
}

Status ValidateChange(const BlockCacheOptions& from, const BlockCacheOptions& to) {
  Options before;
  Options after;
  before.block_cache = from;
  after.block_cache = to;
  RETURN_IF_ERROR(CheckOnlyLiveOptionsDiffer(before, after));
  return Validate(to);
}

BlockCacheOptions WithActualDisks(BlockCacheOptions options) {
  if (options.disks.empty()) {
    options.disks = {{.capacity_bytes = options.memory_capacity_bytes, .in_memory = true}};
  }
  if (!options.enabled) options.disks.clear();
  for (DiskOptions& disk : options.disks) {
    if (disk.in_memory && !disk.capacity_bytes && !disk.capacity_percent) {
      disk.capacity_percent = kMemoryDiskPercent;
    }
  }
  return options;
}

}  // namespace datacache::internal
