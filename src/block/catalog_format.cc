#include "block/catalog_format.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/hash.h"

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
constexpr uint8_t kMaxRank = 3;

static_assert(kHeaderFixedBytes + Marks::kMaxSeen * 8 <= kHeaderBytes);

class Writer {
 public:
  explicit Writer(std::byte* at) : at_(at) {}

  template <typename Number>
  void Put(Number value) {
    std::memcpy(at_, &value, sizeof(value));
    at_ += sizeof(value);
  }
  void PutBytes(Bytes bytes) { at_ = std::copy(bytes.begin(), bytes.end(), at_); }
  void PutText(std::string_view text) { PutBytes(std::as_bytes(std::span(text))); }

 private:
  std::byte* at_;
};

// Its user checks the size first.
class Reader {
 public:
  explicit Reader(const std::byte* at) : at_(at) {}

  template <typename Number>
  Number Get() {
    Number value;
    std::memcpy(&value, GetBytes(sizeof(value)).data(), sizeof(value));
    return value;
  }
  Bytes GetBytes(size_t size) { return {std::exchange(at_, at_ + size), size}; }
  std::string_view GetText(size_t size) {
    return {reinterpret_cast<const char*>(GetBytes(size).data()), size};
  }

 private:
  const std::byte* at_;
};

uint64_t SeedOf(RecordPlace place) { return place.salt + Mix64(uint64_t{place.cell} + 1); }

// Headers and records open with a checksum of the rest.
void Seal(std::span<std::byte> bytes, uint64_t seed) {
  Writer(bytes.data()).Put(Hash64(bytes.subspan(kChecksumBytes), seed));
}

bool IsSealed(Bytes bytes, uint64_t seed) {
  return Reader(bytes.data()).Get<uint64_t>() == Hash64(bytes.subspan(kChecksumBytes), seed);
}

size_t FileRecordBytes(const FileEntry& file) {
  return kFileFixedBytes + file.id.name.size() + file.id.etag.size() + file.group->table.size() +
         file.group->partition.size();
}

// Without the usage, which follows.
size_t BlockRecordBytes(uint32_t length, size_t extent_count) {
  if (extent_count == 0) return kBlockFixedBytes + length;
  return kBlockFixedBytes + extent_count * kExtentBytes + PiecesFor(length) * sizeof(uint32_t);
}

uint32_t UsageChecksum(const std::byte* usage, RecordPlace place) {
  return static_cast<uint32_t>(Hash64({usage, kUsageBytes - sizeof(uint32_t)}, SeedOf(place)));
}

Usage DecodeUsage(const std::byte* bytes, RecordPlace place) {
  Reader in(bytes);
  const auto stamp = in.Get<uint64_t>();
  const auto queue = in.Get<uint8_t>();
  const auto rank = in.Get<uint8_t>();
  in.Get<uint16_t>();
  const bool valid = in.Get<uint32_t>() == UsageChecksum(bytes, place) &&
                     queue <= static_cast<uint8_t>(BlockQueue::kTtl) && rank <= kMaxRank;
  return valid ? Usage{stamp, static_cast<BlockQueue>(queue), rank} : Usage{};
}

std::optional<FileRecord> DecodeFileRecord(Bytes bytes) {
  if (bytes.size() < kFileFixedBytes) return std::nullopt;
  Reader in(bytes.data() + 12);
  FileRecord file;
  file.labels.ttl_seconds = in.Get<uint32_t>();
  file.number = in.Get<uint64_t>();
  file.generation = in.Get<uint64_t>();
  file.stamp = in.Get<uint64_t>();
  file.size_bytes = in.Get<uint64_t>();
  file.mtime_ns = in.Get<int64_t>();
  const size_t name = in.Get<uint16_t>();
  const size_t etag = in.Get<uint16_t>();
  const size_t table = in.Get<uint16_t>();
  const size_t partition = in.Get<uint16_t>();
  if (kFileFixedBytes + name + etag + table + partition != bytes.size() ||
      name + etag > kMaxTextBytes || table + partition > kMaxTextBytes ||
      (table == 0 && partition != 0)) {
    return std::nullopt;
  }
  file.name = in.GetText(name);
  file.etag = in.GetText(etag);
  file.labels.table = in.GetText(table);
  file.labels.partition = in.GetText(partition);
  return file;
}

// `bytes` is the record without its usage, which is known to follow.
std::optional<BlockRecord> DecodeBlockRecord(Bytes bytes, bool is_inline, RecordPlace place) {
  if (bytes.size() < kBlockFixedBytes) return std::nullopt;
  const auto length = Reader(bytes.data() + 12).Get<uint32_t>();
  if (length == 0 || length > (is_inline ? kMaxInlineBytes : kMaxBlockBytes)) return std::nullopt;
  const size_t extent_count =
      is_inline ? 0 : 1 + SaturatingSub(bytes.size(), BlockRecordBytes(length, 1)) / kExtentBytes;
  if (bytes.size() != BlockRecordBytes(length, extent_count)) return std::nullopt;

  const BlockRecord block = ReadBlockRecord(bytes.data(), place);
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
  Writer writer(out.data() + kChecksumBytes);
  writer.PutText(kMagic);
  writer.Put(kFormatVersion);
  writer.Put<uint32_t>(header.block_bytes);
  writer.Put<uint64_t>(header.sequence);
  writer.Put<uint64_t>(header.generation);
  writer.Put<uint64_t>(header.marks.required);
  writer.Put(static_cast<uint32_t>(header.marks.seen.size()));
  for (const uint64_t mark : header.marks.seen) writer.Put(mark);
  Seal(out, salt);
}

std::optional<CatalogHeader> DecodeHeader(Bytes bytes, uint64_t salt) {
  if (bytes.size() != kHeaderBytes || !IsSealed(bytes, salt)) return std::nullopt;
  Reader in(bytes.data() + kChecksumBytes);
  if (in.GetText(kMagic.size()) != kMagic || in.Get<uint32_t>() != kFormatVersion) {
    return std::nullopt;
  }
  CatalogHeader header;
  header.block_bytes = in.Get<uint32_t>();
  header.sequence = in.Get<uint64_t>();
  header.generation = in.Get<uint64_t>();
  header.marks.required = in.Get<uint64_t>();
  const auto seen_count = in.Get<uint32_t>();
  if (seen_count > Marks::kMaxSeen) return std::nullopt;
  for (uint32_t i = 0; i < seen_count; ++i) header.marks.seen.push_back(in.Get<uint64_t>());
  return header;
}

Extent BlockRecord::extent(size_t i) const {
  Reader in(extents.data() + i * kExtentBytes);
  return {in.Get<uint32_t>(), in.Get<uint32_t>()};
}

Record DecodeRecord(Bytes bytes, RecordPlace place) {
  if (bytes.size() < kCellBytes) return {};
  Reader in(bytes.data() + kChecksumBytes);
  const auto tag = in.Get<uint16_t>();
  const size_t size = in.Get<uint16_t>();
  if (tag != kFileTag && tag != kBlockTag && tag != kInlineTag) return {};
  const uint32_t cell_count = CellsFor(size + (tag == kFileTag ? 0 : kUsageBytes));
  if (size < kChecksumBytes || size_t{cell_count} * kCellBytes > bytes.size()) return {};
  const Bytes sealed = bytes.first(size);
  if (!IsSealed(sealed, SeedOf(place))) return {};

  if (tag == kFileTag) {
    if (const auto file = DecodeFileRecord(sealed)) return {cell_count, *file};
  } else if (const auto block = DecodeBlockRecord(sealed, tag == kInlineTag, place)) {
    return {cell_count, *block};
  }
  return {};
}

BlockRecord ReadBlockRecord(const std::byte* record, RecordPlace place) {
  Reader in(record + kChecksumBytes);
  const bool is_inline = in.Get<uint16_t>() == kInlineTag;
  const size_t size = in.Get<uint16_t>();
  BlockRecord block;
  block.length = in.Get<uint32_t>();
  block.file_number = in.Get<uint64_t>();
  block.file_offset = in.Get<uint64_t>();
  block.filled_at = in.Get<uint32_t>();
  const size_t payload = is_inline ? block.length : PiecesFor(block.length) * sizeof(uint32_t);
  block.extents = in.GetBytes(size - kBlockFixedBytes - payload);
  block.payload = in.GetBytes(payload);
  block.usage = DecodeUsage(record + size, place);
  return block;
}

uint32_t CellsOfFileRecord(const FileEntry& file) { return CellsFor(FileRecordBytes(file)); }

uint32_t CellsOfBlockRecord(uint32_t length, size_t extent_count) {
  return CellsFor(BlockRecordBytes(length, extent_count) + kUsageBytes);
}

void EncodeFileRecord(const FileEntry& file, uint64_t generation, uint64_t stamp, RecordPlace place,
                      std::span<std::byte> out) {
  const size_t size = FileRecordBytes(file);
  Writer writer(out.data() + kChecksumBytes);
  writer.Put(kFileTag);
  writer.Put(static_cast<uint16_t>(size));
  writer.Put<uint32_t>(file.ttl_seconds);
  writer.Put<uint64_t>(file.number);
  writer.Put(generation);
  writer.Put(stamp);
  writer.Put<uint64_t>(file.id.size_bytes);
  writer.Put<int64_t>(file.id.mtime_ns);
  const std::string_view texts[] = {file.id.name, file.id.etag, file.group->table,
                                    file.group->partition};
  for (const std::string_view text : texts) writer.Put(static_cast<uint16_t>(text.size()));
  for (const std::string_view text : texts) writer.PutText(text);
  Seal(out.first(size), SeedOf(place));
}

void EncodeBlockRecord(Block& block, RecordPlace place, std::span<std::byte> out) {
  const size_t size = OffsetOfUsage(block);
  Writer writer(out.data() + kChecksumBytes);
  writer.Put(block.is_inline() ? kInlineTag : kBlockTag);
  writer.Put(static_cast<uint16_t>(size));
  writer.Put<uint32_t>(block.length());
  writer.Put<uint64_t>(block.file->number);
  writer.Put<uint64_t>(block.file_offset());
  writer.Put<uint32_t>(block.filled_at);
  for (size_t i = 0; i < block.extent_count; ++i) {
    writer.Put<uint32_t>(block.extent(i).start);
    writer.Put<uint32_t>(block.extent(i).count);
  }
  writer.PutBytes(block.is_inline() ? block.inline_bytes() : std::as_bytes(block.checksums()));
  Seal(out.first(size), SeedOf(place));
  EncodeUsage(block, place, out.subspan(size));
}

size_t OffsetOfUsage(const Block& block) {
  return BlockRecordBytes(block.length(), block.extent_count);
}

void EncodeUsage(const Block& block, RecordPlace place, std::span<std::byte> out) {
  Writer writer(out.data());
  writer.Put<uint64_t>(block.stamp);
  writer.Put(static_cast<uint8_t>(block.queue));
  writer.Put<uint8_t>(block.rank);
  writer.Put(uint16_t{0});
  writer.Put(UsageChecksum(out.data(), place));
}

uint32_t PieceChecksum(Bytes piece, uint64_t file_number, uint64_t file_offset) {
  return static_cast<uint32_t>(Hash64(piece, Mix64(file_number) + file_offset));
}

}  // namespace datacache::internal
