#include "block/guest/block_window.h"

#include <cstring>

namespace datacache::internal {
namespace {

Block::Owner BlockAt(const LocateBlocks::Place& place, FileEntry& file) {
  if (place.block_id >= CeilDiv(file.id.size_bytes, file.block_bytes)) return nullptr;
  const uint32_t length = BlockLength(file.id.size_bytes, file.block_bytes, place.block_id);
  const bool is_inline = place.extents.empty();
  uint64_t unit_count = 0;
  for (const Extent extent : place.extents) unit_count += extent.count;
  if (place.proof.size() != (is_inline ? length : ChunksFor(length) * sizeof(uint32_t)) ||
      (!is_inline && (unit_count != UnitsFor(length) || place.extents.size() > unit_count))) {
    return nullptr;
  }
  Block::Owner block = Block::New(file, place.block_id, place.extents);
  block->filled_at = place.filled_at;
  const std::span<std::byte> proof =
      is_inline ? block->inline_bytes() : std::as_writable_bytes(block->checksums());
  std::memcpy(proof.data(), place.proof.data(), proof.size());
  return block;
}

}  // namespace

BlockWindow::BlockWindow(uint32_t window, uint64_t file_bytes, uint32_t block_bytes,
                         const LocateBlocks::Reply& reply, SteadyTime asked_at, OpenData open_data)
    : number_(window), asked_at_(asked_at) {
  for (const LocateBlocks::OnDisk& on_disk : reply) {
    const std::shared_ptr<File> data = open_data(on_disk.disk, on_disk.attachment);
    if (!data) continue;
    FileEntry& file = files_.emplace_back();
    file.id.size_bytes = file_bytes;
    file.number = on_disk.file_number;
    file.block_bytes = block_bytes;
    for (const LocateBlocks::Place& place : on_disk.places) {
      if (place.block_id / kBlocksPerWindow != window) continue;
      entries_[place.block_id % kBlocksPerWindow] = {BlockAt(place, file), data, on_disk.disk};
    }
  }
}

}  // namespace datacache::internal
