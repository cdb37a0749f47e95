// The bytes of the catalog, as docs/disk-format.md gives them. Decoding trusts nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <variant>

#include "block/block.h"
#include "block/marks.h"

namespace datacache::internal {

inline constexpr uint32_t kFormatVersion = 1;

struct CatalogHeader {
  uint64_t sequence = 0;    // of the two copies, the higher counts
  uint64_t generation = 0;  // files of any other have been cleared
  uint32_t block_bytes = 0;
  Marks marks;
};

// `salt` is the directory's random id. `out` has kHeaderBytes.
void EncodeHeader(const CatalogHeader& header, uint64_t salt, std::span<std::byte> out);
std::optional<CatalogHeader> DecodeHeader(std::span<const std::byte> bytes, uint64_t salt);

// Decoded records point into the bytes that they came from.
struct FileRecord {
  uint64_t number = 0;
  uint64_t generation = 0;
  uint64_t stamp = 0;  // of two records of one file, the later counts
  uint64_t size_bytes = 0;
  int64_t mtime_ns = 0;
  std::string_view name;
  std::string_view etag;
  FileLabels labels;
};

// The part of a block's record that is rewritten in place. Damage to it resets only these.
struct Usage {
  uint64_t stamp = 0;
  BlockQueue queue = BlockQueue::kNormal;
  uint8_t rank = 0;
};

struct BlockRecord {
  size_t extent_count() const { return extents.size() / 8; }
  Extent extent(size_t i) const;

  uint64_t file_number = 0;
  uint64_t file_offset = 0;
  uint32_t length = 0;
  uint32_t filled_at = 0;
  std::span<const std::byte> extents;  // none: inline; else their units add up to the length
  std::span<const std::byte> payload;  // the checksums, or the inline bytes
  Usage usage;
};

struct Record {
  uint32_t cell_count = 0;  // 0: no valid record begins here
  std::variant<std::monostate, FileRecord, BlockRecord> content;
};

// Where a record stands. It seeds the checksum, so a record is valid nowhere else.
struct RecordPlace {
  uint64_t salt = 0;
  uint32_t cell = 0;
};

// `bytes` runs from that cell to the end of the catalog.
Record DecodeRecord(std::span<const std::byte> bytes, RecordPlace place);

// The fields of a block record that DecodeRecord has accepted.
BlockRecord ReadBlockRecord(const std::byte* record, RecordPlace place);

uint32_t CellsOfFileRecord(const FileEntry& file);
uint32_t CellsOfBlockRecord(uint32_t length, size_t extent_count);

inline Extent RecordOf(const Block& block) {
  return {block.first_cell, CellsOfBlockRecord(block.length(), block.extent_count)};
}

// `out` is zeroed and has the record's cells.
void EncodeFileRecord(const FileEntry& file, uint64_t generation, uint64_t stamp, RecordPlace place,
                      std::span<std::byte> out);
void EncodeBlockRecord(Block& block, RecordPlace place, std::span<std::byte> out);

inline constexpr size_t kUsageBytes = 16;
size_t OffsetOfUsage(const Block& block);  // within its record
void EncodeUsage(const Block& block, RecordPlace place, std::span<std::byte> out);

// Of the piece at `file_offset`. It fails for the same bytes of another file or offset.
uint32_t PieceChecksum(std::span<const std::byte> piece, uint64_t file_number,
                       uint64_t file_offset);

}  // namespace datacache::internal
