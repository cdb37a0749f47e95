#include "block/index/block.h"

#include <algorithm>
#include <new>

namespace datacache::internal {

static_assert(sizeof(Block) <= 56);

Block::Owner Block::New(FileEntry& file, uint32_t id, std::span<const Extent> extents) {
  const uint32_t length = BlockLength(file.id.size_bytes, file.block_bytes, id);
  const size_t checksum_bytes = ChunksFor(length) * sizeof(uint32_t);
  const size_t tail_bytes =
      extents.empty() ? length : checksum_bytes + (extents.size() > 1 ? extents.size_bytes() : 0);

  Owner block(new (::operator new(sizeof(Block) + tail_bytes)) Block());
  block->file = &file;
  block->id = id;
  block->weight = static_cast<uint16_t>(UnitsFor(length));
  block->extent_count = static_cast<uint16_t>(extents.size());
  if (extents.size() == 1) block->first_unit = extents[0].start;
  if (extents.size() > 1) {
    std::byte* const place = reinterpret_cast<std::byte*>(block.get() + 1) + checksum_bytes;
    std::uninitialized_copy(extents.begin(), extents.end(), reinterpret_cast<Extent*>(place));
  }
  return block;
}

void Block::Deleter::operator()(Block* block) const {
  block->~Block();
  ::operator delete(block);
}

Extent Block::extent(size_t i) const {
  if (extent_count == 1) return {first_unit, UnitsFor(length())};
  const uint32_t* const end_of_checksums =
      reinterpret_cast<const uint32_t*>(this + 1) + ChunksFor(length());
  return reinterpret_cast<const Extent*>(end_of_checksums)[i];
}

std::span<uint32_t> Block::checksums() {
  return {reinterpret_cast<uint32_t*>(this + 1), ChunksFor(length())};
}

std::span<std::byte> Block::inline_bytes() {
  return {reinterpret_cast<std::byte*>(this + 1), length()};
}

FileRecord FileEntry::ToRecord() const {
  return {.number = number,
          .size_bytes = id.size_bytes,
          .mtime_ns = id.mtime_ns,
          .ttl_seconds = ttl_seconds,
          .name = id.name,
          .etag = id.etag,
          .table = group->table,
          .partition = group->partition};
}

}  // namespace datacache::internal
