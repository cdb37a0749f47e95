// The sizes into which a disk's files are divided. docs/disk-format.md has a picture.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/arithmetic.h"

namespace datacache::internal {

// Space in the data file is allocated in units, and space in the catalog in cells.
inline constexpr uint32_t kUnitBytes = 4 * kKiB;
inline constexpr uint32_t kCellBytes = 32;

// Each chunk of a block has its own checksum, so a small read verifies only the chunks it touches.
inline constexpr uint32_t kChecksumChunkBytes = 16 * kKiB;

// The catalog begins with two copies of its header, and its cells follow them.
inline constexpr uint32_t kHeaderBytes = 4 * kKiB;
inline constexpr uint32_t kFirstCellOffset = 2 * kHeaderBytes;

inline constexpr uint32_t kMinBlockBytes = 4 * kKiB;
inline constexpr uint32_t kMaxBlockBytes = 16 * kMiB;
// A file up to this size can be stored inline, in its catalog record.
inline constexpr uint32_t kMaxInlineBytes = 1 * kKiB;
// The limit for a file's name and ETag together, and also for its table and partition together.
inline constexpr uint32_t kMaxTextBytes = 8 * kKiB;
inline constexpr uint64_t kMaxDiskBytes = 16 * 1024 * kGiB;
inline constexpr uint64_t kMaxCatalogBytes = 16 * kGiB;
inline constexpr uint64_t kMaxMetadataBytes = 2 * kMiB;

// A run of units or of cells.
struct Extent {
  uint32_t start = 0;
  uint32_t count = 0;

  uint64_t end() const { return uint64_t{start} + count; }
  bool operator==(const Extent&) const = default;
};

constexpr uint32_t UnitsFor(uint32_t bytes) {
  return static_cast<uint32_t>(CeilDiv(bytes, kUnitBytes));
}
constexpr uint32_t ChunksFor(uint32_t bytes) {
  return static_cast<uint32_t>(CeilDiv(bytes, kChecksumChunkBytes));
}
constexpr uint32_t CellsFor(uint64_t bytes) {
  return static_cast<uint32_t>(CeilDiv(bytes, kCellBytes));
}
constexpr uint64_t OffsetOfUnit(uint64_t unit) { return unit * kUnitBytes; }
constexpr uint64_t OffsetOfCell(uint64_t cell) { return kFirstCellOffset + cell * kCellBytes; }

// The length of a block, which must begin inside the file. Only a file's last block is short.
constexpr uint32_t BlockLength(uint64_t file_bytes, uint32_t block_bytes, uint64_t block_id) {
  return static_cast<uint32_t>(
      std::min<uint64_t>(block_bytes, file_bytes - block_id * block_bytes));
}

// Cuts a range of a file into block slices, and calls visit(block_id, offset_in_block,
// slice_of_out) for each.
template <typename Visit>
void ForEachSlice(uint64_t offset, std::span<std::byte> out, uint32_t block_bytes,
                  const Visit& visit) {
  while (!out.empty()) {
    const auto begin = static_cast<uint32_t>(offset % block_bytes);
    const size_t size = std::min<size_t>(block_bytes - begin, out.size());
    visit(static_cast<uint32_t>(offset / block_bytes), begin, out.first(size));
    offset += size;
    out = out.subspan(size);
  }
}

}  // namespace datacache::internal
