#include "block/block_options.h"

#include <bit>
#include <set>

#include "base/text.h"
#include "block/geometry.h"

namespace datacache::internal {
namespace {

Status ValidateCapacity(const std::string& field, std::optional<uint64_t> bytes,
                        uint32_t block_bytes) {
  if (!bytes || *bytes == 0) return {};
  if (*bytes > kMaxDiskBytes) {
    return InvalidArgument(field, " is ", *bytes, "; a disk can have at most ", kMaxDiskBytes,
                           " (16 TiB)");
  }
  const auto holds_a_block = [block_bytes](uint64_t quota) {
    return BudgetFor(quota, block_bytes).data_units >= UnitsFor(block_bytes);
  };
  if (holds_a_block(*bytes)) return {};
  uint64_t enough = block_bytes + kDiskOverheadBytes;
  while (!holds_a_block(enough)) enough += kUnitBytes;
  return InvalidArgument(field, " is ", *bytes, ", too little for one block of ", block_bytes,
                         " bytes and its metadata; give at least ", enough, ", or 0");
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
    Status valid =
        ValidateCapacity(field + ".capacity_bytes", disk.capacity_bytes, options.block_size_bytes);
    if (!valid.ok()) return valid;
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
  if (Status valid = ValidateDisks(options); !valid.ok()) return valid;
  return ValidateCapacity("block_cache.memory_capacity_bytes", options.memory_capacity_bytes,
                          block_bytes);
}

}  // namespace datacache::internal
