// Encodes and decodes the catalog's header and records, as docs/disk-format.md specifies them. The
// decoders accept any bytes, because a catalog may be damaged.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <variant>
#include "block/format/epochs.h"
#include "block/format/geometry.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

struct CatalogHeader {
  uint64_t sequence = 0;    // of the two copies, the one with the higher number wins
  uint64_t generation = 0;  // changed by a clear; file records of other generations are void
  uint32_t block_bytes = 0;
  Epochs epochs;
};

// `salt` is the directory's random id. `out` must have kHeaderBytes.
void EncodeHeader(const CatalogHeader& header, uint64_t salt, std::span<std::byte> out);
std::optional<CatalogHeader> DecodeHeader(std::span<const std::byte> bytes, uint64_t salt);

// A record does not own its texts and bytes. A decoded record points into the catalog's bytes.
struct FileRecord {
  uint64_t number = 0;
  uint64_t generation = 0;
  uint64_t stamp = 0;  // of two records of one file, the one with the later stamp wins
  uint64_t size_bytes = 0;
  int64_t mtime_ns = 0;
  uint32_t ttl_seconds = 0;
  std::string_view name{};
  std::string_view etag{};
  std::string_view table{};
  std::string_view partition{};
};

// A block's place in the eviction order. It is the only part of a record that is rewritten in
// place, so it has its own checksum: if it is damaged, the block stays and loses only its place.
struct Usage {
  uint64_t stamp = 0;
  BlockQueue queue = BlockQueue::kNormal;
  uint8_t rank = 0;
};

struct BlockRecord {
  size_t extent_count() const { return extents.size() / sizeof(Extent); }
  Extent extent(size_t i) const;

  uint64_t file_number = 0;
  uint64_t file_offset = 0;
  uint32_t length = 0;
  uint32_t filled_at = 0;
  std::span<const std::byte> extents;  // empty for an inline block
  std::span<const std::byte> payload;  // the chunks' checksums, or the bytes of an inline block
  Usage usage;
};

struct Record {
  uint32_t cell_count = 0;  // 0 if no valid record begins at that cell
  std::variant<std::monostate, FileRecord, BlockRecord> content;
};

// Where a record is stored. The place seeds the record's checksum, so a copy of the record is not
// valid in any other cell or directory.
struct RecordPlace {
  uint64_t salt = 0;
  uint32_t cell = 0;
};

// Decodes the record at the start of `bytes`, which may continue past its end.
Record DecodeRecord(std::span<const std::byte> bytes, RecordPlace place);

// Reads the fields of a block record that DecodeRecord has accepted, without checking it again.
BlockRecord ReadBlockRecord(std::span<const std::byte> bytes, RecordPlace place);

uint32_t CellsOfFileRecord(const FileRecord& file);
uint32_t CellsOfBlockRecord(uint32_t length, size_t extent_count);

// `out` must be the record's cells, filled with zeros.
void EncodeFileRecord(const FileRecord& file, RecordPlace place, std::span<std::byte> out);
void EncodeBlockRecord(const BlockRecord& block, RecordPlace place, std::span<std::byte> out);

inline constexpr size_t kUsageBytes = 16;
size_t OffsetOfUsage(uint32_t length, size_t extent_count);  // within the block's record
void EncodeUsage(const Usage& usage, RecordPlace place, std::span<std::byte> out);

// The checksum of one chunk of a block. The file's number and the chunk's offset seed it, so it
// also detects bytes that are intact but belong to another file or offset.
uint32_t ChunkChecksum(std::span<const std::byte> chunk, uint64_t file_number,
                       uint64_t file_offset);

}  // namespace datacache::internal
