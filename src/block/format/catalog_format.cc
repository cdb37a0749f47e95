#include "block/format/catalog_format.h"

#include <algorithm>
#include <bit>

#include "base/byte_codec.h"
#include "base/hash.h"
#include "block/format/file_names.h"

namespace datacache::internal {
namespace {

static_assert(std::endian::native == std::endian::little,
              "numbers are stored as they are in memory");

using Bytes = std::span<const std::byte>;

static_assert(BlockQueue{0} == BlockQueue::kNormal && BlockQueue{1} == BlockQueue::kIndex &&
                  BlockQueue{2} == BlockQueue::kDisposable && BlockQueue{3} == BlockQueue::kTtl,
              "the values are stored");

constexpr std::string_view kMagic = "datacach";
constexpr uint16_t kFileTag = 0xDCF1;
constexpr uint16_t kBlockTag = 0xDCB1;
constexpr uint16_t kInlineTag = 0xDCB2;

constexpr size_t kChecksumBytes = 8;
constexpr size_t kHeaderFixedBytes = 52;
constexpr size_t kFileFixedBytes = 64;
constexpr size_t kBlockFixedBytes = 36;
constexpr size_t kExtentBytes = 8;
static_assert(sizeof(Extent) == kExtentBytes);
constexpr uint8_t kMaxRank = 3;

static_assert(kHeaderFixedBytes + Epochs::kMaxPrepared * 8 <= kHeaderBytes);

uint64_t SeedOf(RecordPlace place) { return place.salt + Mix64(uint64_t{place.cell} + 1); }

// Each header and record begins with a checksum of the rest of it.
void Seal(std::span<std::byte> bytes, uint64_t seed) {
  ByteWriter(bytes).Put(Hash64(bytes.subspan(kChecksumBytes), seed));
}

bool IsSealed(Bytes bytes, uint64_t seed) {
  return ByteReader(bytes).Next<uint64_t>() == Hash64(bytes.subspan(kChecksumBytes), seed);
}

size_t FileRecordBytes(const FileRecord& file) {
  return kFileFixedBytes + file.name.size() + file.etag.size() + file.table.size() +
         file.partition.size();
}

// The size of a block's record without the usage, which follows it.
size_t BlockRecordBytes(uint32_t length, size_t extent_count) {
  if (extent_count == 0) return kBlockFixedBytes + length;
  return kBlockFixedBytes + extent_count * kExtentBytes + ChunksFor(length) * sizeof(uint32_t);
}

uint32_t UsageChecksum(Bytes usage, RecordPlace place) {
  return static_cast<uint32_t>(Hash64(usage.first(kUsageBytes - sizeof(uint32_t)), SeedOf(place)));
}

Usage DecodeUsage(Bytes bytes, RecordPlace place) {
  ByteReader in(bytes);
  const auto stamp = in.Next<uint64_t>();
  const auto queue = in.Next<uint8_t>();
  const auto rank = in.Next<uint8_t>();
  in.Next<uint16_t>();
  const bool valid = in.Next<uint32_t>() == UsageChecksum(bytes, place) &&
                     queue <= static_cast<uint8_t>(BlockQueue::kTtl) && rank <= kMaxRank;
  return valid ? Usage{stamp, static_cast<BlockQueue>(queue), rank} : Usage{};
}

std::optional<FileRecord> DecodeFileRecord(Bytes bytes) {
  if (bytes.size() < kFileFixedBytes) return std::nullopt;
  ByteReader in(bytes.subspan(12));
  FileRecord file;
  file.ttl_seconds = in.Next<uint32_t>();
  file.number = in.Next<uint64_t>();
  file.generation = in.Next<uint64_t>();
  file.stamp = in.Next<uint64_t>();
  file.size_bytes = in.Next<uint64_t>();
  file.mtime_ns = in.Next<int64_t>();
  const size_t name = in.Next<uint16_t>();
  const size_t etag = in.Next<uint16_t>();
  const size_t table = in.Next<uint16_t>();
  const size_t partition = in.Next<uint16_t>();
  if (kFileFixedBytes + name + etag + table + partition != bytes.size() ||
      name + etag > kMaxTextBytes || table + partition > kMaxTextBytes ||
      (table == 0 && partition != 0)) {
    return std::nullopt;
  }
  file.name = in.NextText(name);
  file.etag = in.NextText(etag);
  file.table = in.NextText(table);
  file.partition = in.NextText(partition);
  return file;
}

// `cells` holds the whole record, and `bytes` is its beginning, up to the usage.
std::optional<BlockRecord> DecodeBlockRecord(Bytes cells, Bytes bytes, bool is_inline,
                                             RecordPlace place) {
  if (bytes.size() < kBlockFixedBytes) return std::nullopt;
  const auto length = ByteReader(bytes.subspan(12)).Next<uint32_t>();
  if (length == 0 || length > (is_inline ? kMaxInlineBytes : kMaxBlockBytes)) return std::nullopt;
  const size_t extent_count =
      is_inline ? 0 : 1 + SaturatingSub(bytes.size(), BlockRecordBytes(length, 1)) / kExtentBytes;
  if (bytes.size() != BlockRecordBytes(length, extent_count)) return std::nullopt;

  const BlockRecord block = ReadBlockRecord(cells, place);
  uint64_t units = 0;
  for (size_t i = 0; i < extent_count; ++i) {
    if (block.extent(i).count == 0) return std::nullopt;
    units += block.extent(i).count;
  }
  if (!is_inline && units != UnitsFor(length)) return std::nullopt;
  return block;
}

}  // namespace

void EncodeHeader(const CatalogHeader& header, uint64_t salt, std::span<std::byte> out) {
  std::fill(out.begin(), out.end(), std::byte{0});
  ByteWriter writer(out.subspan(kChecksumBytes));
  writer.PutText(kMagic);
  writer.Put(kFormatVersion);
  writer.Put<uint32_t>(header.block_bytes);
  writer.Put<uint64_t>(header.sequence);
  writer.Put<uint64_t>(header.generation);
  writer.Put<uint64_t>(header.epochs.committed);
  writer.Put(static_cast<uint32_t>(header.epochs.prepared.size()));
  for (const uint64_t epoch : header.epochs.prepared) writer.Put(epoch);
  Seal(out, salt);
}

std::optional<CatalogHeader> DecodeHeader(Bytes bytes, uint64_t salt) {
  if (bytes.size() != kHeaderBytes || !IsSealed(bytes, salt)) return std::nullopt;
  ByteReader in(bytes.subspan(kChecksumBytes));
  if (in.NextText(kMagic.size()) != kMagic || in.Next<uint32_t>() != kFormatVersion) {
    return std::nullopt;
  }
  CatalogHeader header;
  header.block_bytes = in.Next<uint32_t>();
  header.sequence = in.Next<uint64_t>();
  header.generation = in.Next<uint64_t>();
  header.epochs.committed = in.Next<uint64_t>();
  const auto prepared_count = in.Next<uint32_t>();
  if (prepared_count > Epochs::kMaxPrepared) return std::nullopt;
  for (uint32_t i = 0; i < prepared_count; ++i)
    header.epochs.prepared.push_back(in.Next<uint64_t>());
  return header;
}

Extent BlockRecord::extent(size_t i) const {
  ByteReader in(extents.subspan(i * kExtentBytes));
  return {in.Next<uint32_t>(), in.Next<uint32_t>()};
}

Record DecodeRecord(Bytes bytes, RecordPlace place) {
  if (bytes.size() < kCellBytes) return {};
  ByteReader in(bytes.subspan(kChecksumBytes));
  const auto tag = in.Next<uint16_t>();
  const size_t size = in.Next<uint16_t>();
  if (tag != kFileTag && tag != kBlockTag && tag != kInlineTag) return {};
  const uint32_t cell_count = CellsFor(size + (tag == kFileTag ? 0 : kUsageBytes));
  if (size < kChecksumBytes || size_t{cell_count} * kCellBytes > bytes.size()) return {};
  const Bytes sealed = bytes.first(size);
  if (!IsSealed(sealed, SeedOf(place))) return {};

  if (tag == kFileTag) {
    if (const auto file = DecodeFileRecord(sealed)) return {cell_count, *file};
  } else if (const auto block = DecodeBlockRecord(bytes, sealed, tag == kInlineTag, place)) {
    return {cell_count, *block};
  }
  return {};
}

BlockRecord ReadBlockRecord(Bytes bytes, RecordPlace place) {
  ByteReader in(bytes.subspan(kChecksumBytes));
  const bool is_inline = in.Next<uint16_t>() == kInlineTag;
  const size_t size = in.Next<uint16_t>();
  BlockRecord block;
  block.length = in.Next<uint32_t>();
  block.file_number = in.Next<uint64_t>();
  block.file_offset = in.Next<uint64_t>();
  block.filled_at = in.Next<uint32_t>();
  const size_t payload = is_inline ? block.length : ChunksFor(block.length) * sizeof(uint32_t);
  block.extents = in.NextBytes(size - kBlockFixedBytes - payload);
  block.payload = in.NextBytes(payload);
  block.usage = DecodeUsage(bytes.subspan(size), place);
  return block;
}

uint32_t CellsOfFileRecord(const FileRecord& file) { return CellsFor(FileRecordBytes(file)); }

uint32_t CellsOfBlockRecord(uint32_t length, size_t extent_count) {
  return CellsFor(BlockRecordBytes(length, extent_count) + kUsageBytes);
}

void EncodeFileRecord(const FileRecord& file, RecordPlace place, std::span<std::byte> out) {
  const size_t size = FileRecordBytes(file);
  ByteWriter writer(out.subspan(kChecksumBytes));
  writer.Put(kFileTag);
  writer.Put(static_cast<uint16_t>(size));
  writer.Put<uint32_t>(file.ttl_seconds);
  writer.Put<uint64_t>(file.number);
  writer.Put(file.generation);
  writer.Put(file.stamp);
  writer.Put<uint64_t>(file.size_bytes);
  writer.Put<int64_t>(file.mtime_ns);
  const std::string_view texts[] = {file.name, file.etag, file.table, file.partition};
  for (const std::string_view text : texts) writer.Put(static_cast<uint16_t>(text.size()));
  for (const std::string_view text : texts) writer.PutText(text);
  Seal(out.first(size), SeedOf(place));
}

void EncodeBlockRecord(const BlockRecord& block, RecordPlace place, std::span<std::byte> out) {
  const size_t size = BlockRecordBytes(block.length, block.extent_count());
  ByteWriter writer(out.subspan(kChecksumBytes));
  writer.Put(block.extents.empty() ? kInlineTag : kBlockTag);
  writer.Put(static_cast<uint16_t>(size));
  writer.Put<uint32_t>(block.length);
  writer.Put<uint64_t>(block.file_number);
  writer.Put<uint64_t>(block.file_offset);
  writer.Put<uint32_t>(block.filled_at);
  writer.PutBytes(block.extents);
  writer.PutBytes(block.payload);
  Seal(out.first(size), SeedOf(place));
  EncodeUsage(block.usage, place, out.subspan(size));
}

size_t OffsetOfUsage(uint32_t length, size_t extent_count) {
  return BlockRecordBytes(length, extent_count);
}

void EncodeUsage(const Usage& usage, RecordPlace place, std::span<std::byte> out) {
  ByteWriter writer(out);
  writer.Put<uint64_t>(usage.stamp);
  writer.Put(static_cast<uint8_t>(usage.queue));
  writer.Put<uint8_t>(usage.rank);
  writer.Put(uint16_t{0});
  writer.Put(UsageChecksum(out, place));
}

uint32_t ChunkChecksum(Bytes chunk, uint64_t file_number, uint64_t file_offset) {
  return static_cast<uint32_t>(Hash64(chunk, Mix64(file_number) + file_offset));
}

}  // namespace datacache::internal
