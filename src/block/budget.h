// How a disk's quota is shared out. No stored byte depends on this, but a later release must
// not leave less for data, or a full cache would no longer open whole.
#pragma once

#include <algorithm>
#include <cstdint>

#include "block/geometry.h"

namespace datacache::internal {

struct Budget {
  uint32_t data_units = 0;
  uint32_t catalog_cells = 0;
};

// Of each of the two notes files.
constexpr uint64_t NotesBytesFor(uint64_t quota_bytes) {
  return std::clamp<uint64_t>(RoundDown(quota_bytes / 1024, kUnitBytes), kUnitBytes,
                              kMaxNotesBytes);
}

// The file system's own maps of our files count in du.
constexpr uint64_t FileSystemBytesFor(uint64_t quota_bytes) { return quota_bytes / 1024; }

// What a disk may take even when it holds nothing: the headers, the least catalog and notes, and
// the directory.
inline constexpr uint64_t kDiskOverheadBytes = 64 * kKiB;

// The catalog gets 1/32 of the quota, which is enough for a disk full of 10 KiB files. On a large
// disk it gets only 1 GiB for files, plus what its blocks' records need.
constexpr Budget BudgetFor(uint64_t quota_bytes, uint32_t block_bytes) {
  constexpr uint64_t kMinCatalogBytes = 32 * kKiB;
  const uint64_t quota = std::min(quota_bytes, kMaxDiskBytes);
  const uint64_t block_records = quota / block_bytes * (96 + 4 * PiecesFor(block_bytes));
  const uint64_t catalog = RoundDown(
      std::clamp(std::min(quota / 32, kGiB + block_records), kMinCatalogBytes, kMaxCatalogBytes),
      kUnitBytes);
  const uint64_t file_system = FileSystemBytesFor(quota);
  const uint64_t notes = 2 * (NotesBytesFor(quota) - NotesBytesFor(0));
  const uint64_t data =
      SaturatingSub(quota, kDiskOverheadBytes - kMinCatalogBytes + catalog + file_system + notes);
  if (data < kUnitBytes) return {};
  return {static_cast<uint32_t>(data / kUnitBytes), CellsFor(catalog)};
}

}  // namespace datacache::internal
