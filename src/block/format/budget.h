// How a disk's quota is divided between data, catalog and metadata. The division is not stored, but
// a later release must not leave less for data, or a full cache would no longer open whole.
#pragma once

#include <algorithm>
#include <cstdint>

#include "block/format/geometry.h"

namespace datacache::internal {

struct Budget {
  uint32_t data_units = 0;
  uint32_t catalog_cells = 0;
};

// The size limit of each of the two metadata files.
constexpr uint64_t MetadataBytesFor(uint64_t quota_bytes) {
  return std::clamp<uint64_t>(RoundDown(quota_bytes / 1024, kUnitBytes), kUnitBytes,
                              kMaxMetadataBytes);
}

// The share for the file system's extent maps of our files, which du counts.
constexpr uint64_t FileSystemBytesFor(uint64_t quota_bytes) { return quota_bytes / 1024; }

// The space that a disk may take even when it is empty: the headers, the smallest catalog, the
// smallest metadata files and the directory itself.
inline constexpr uint64_t kDiskOverheadBytes = 64 * kKiB;

// The catalog gets 1/32 of the quota, which is enough for a disk full of 10 KiB files. On a large
// disk it gets less: 1 GiB for file records, plus what the records of full blocks need.
//
// A disk that processes share keeps room for a copy of the catalog file, which a takeover from a
// stopped owner makes. The two divide the 1/32 between them.
constexpr Budget BudgetFor(uint64_t quota_bytes, uint32_t block_bytes, bool is_shared = false) {
  constexpr uint64_t kMinCatalogBytes = 32 * kKiB;
  const uint64_t quota = std::min(quota_bytes, kMaxDiskBytes);
  const uint64_t block_records = quota / block_bytes * (96 + 4 * ChunksFor(block_bytes));
  const uint64_t catalog =
      RoundDown(std::clamp(std::min(quota / (is_shared ? 64 : 32), kGiB + block_records),
                           kMinCatalogBytes, kMaxCatalogBytes),
                kUnitBytes);
  const uint64_t copy = is_shared ? kFirstCellOffset + catalog + kUnitBytes : 0;
  const uint64_t file_system = FileSystemBytesFor(quota);
  const uint64_t metadata = 2 * (MetadataBytesFor(quota) - MetadataBytesFor(0));
  const uint64_t data = SaturatingSub(
      quota, kDiskOverheadBytes - kMinCatalogBytes + catalog + copy + file_system + metadata);
  if (data < kUnitBytes) return {};
  return {static_cast<uint32_t>(data / kUnitBytes), CellsFor(catalog)};
}

}  // namespace datacache::internal
