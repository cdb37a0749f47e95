// The sizes that a disk is cut into. docs/disk-format.md has the picture.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/arithmetic.h"

namespace datacache::internal {

inline constexpr uint32_t kUnitBytes = 4 * kKiB;    // of space in the data file
inline constexpr uint32_t kPieceBytes = 16 * kKiB;  // covered by one checksum
inline constexpr uint32_t kCellBytes = 32;          // of space in the catalog
inline constexpr uint32_t kHeaderBytes = 4 * kKiB;  // the catalog opens with two copies
inline constexpr uint32_t kFirstCellOffset = 2 * kHeaderBytes;

inline constexpr uint32_t kMinBlockBytes = 4 * kKiB;
inline constexpr uint32_t kMaxBlockBytes = 16 * kMiB;
inline constexpr uint32_t kMaxInlineBytes = 1 * kKiB;
inline constexpr uint32_t kMaxTextBytes = 8 * kKiB;  // of name and ETag, and of the two labels
inline constexpr uint64_t kMaxDiskBytes = 16 * 1024 * kGiB;
inline constexpr uint64_t kMaxCatalogBytes = 16 * kGiB;
inline constexpr uint64_t kMaxNotesBytes = 2 * kMiB;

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
constexpr uint32_t PiecesFor(uint32_t bytes) {
  return static_cast<uint32_t>(CeilDiv(bytes, kPieceBytes));
}
constexpr uint32_t CellsFor(uint64_t bytes) {
  return static_cast<uint32_t>(CeilDiv(bytes, kCellBytes));
}
constexpr uint64_t OffsetOfUnit(uint64_t unit) { return unit * kUnitBytes; }
constexpr uint64_t OffsetOfCell(uint64_t cell) { return kFirstCellOffset + cell * kCellBytes; }

// Of a block that begins inside the file.
constexpr uint32_t BlockLength(uint64_t file_bytes, uint32_t block_bytes, uint64_t block_id) {
  return static_cast<uint32_t>(
      std::min<uint64_t>(block_bytes, file_bytes - block_id * block_bytes));
}

// Cuts a range of a file at the ends of blocks: visit(block_id, offset in the block, its part of
// `out`).
template <typename Visit>
void ForEachPart(uint64_t offset, std::span<std::byte> out, uint32_t block_bytes,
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
