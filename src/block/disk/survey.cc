#include "block/disk/survey.h"

#include <absl/cleanup/cleanup.h>

#include "block/disk/block_io.h"

namespace datacache::internal {
namespace {

// Reads every block of a file, and returns how many are damaged.
uint64_t CountDamagedBlocks(const DiskIndex& index, const FileSummary& file, File& data,
                            BlockReader& reader, std::span<std::byte> buffer) {
  uint64_t damaged_count = 0;
  FileEntry& entry = index.files().Open(file.id, file.key, {});
  const absl::Cleanup close = [&] { index.files().Close(entry); };
  for (const uint32_t block_id : index.listing().BlockIdsOf(file.id)) {
    BlockLookup lookup{&entry, block_id};
    if (index.reads().Pin({&lookup, 1}).pinned_count == 0) continue;
    const absl::Cleanup unpin = [&] { index.reads().Unpin({&lookup, 1}); };
    const BlockRange whole{0, buffer.first(lookup.block->length())};
    PinnedRead read{lookup.block, {&whole, 1}};
    reader.Read(data, {&read, 1});
    lookup.error = read.error;
    damaged_count += read.error != 0 ? 1 : 0;
  }
  return damaged_count;
}

}  // namespace

void SurveyIndex(const DiskIndex& index, File* data, DirectoryReport& report) {
  DiskStats stats;
  index.listing().AddStats(stats);
  report.file_count = stats.file_count;
  report.block_count = stats.block_count;
  for (size_t i = 0; i < kBlockQueueCount; ++i) report.queue_bytes[i] = stats.queues[i].used_bytes;

  BlockReader reader;
  const AlignedBuffer buffer(report.block_size_bytes);
  std::optional<FileKey> cursor;
  while (const auto files = index.listing().NextFiles(cursor)) {
    for (const FileSummary& file : *files) {
      if (file.cached_bytes == 0) continue;
      report.table_bytes[file.table] += file.cached_bytes;
      if (data == nullptr) continue;
      report.damaged_block_count += CountDamagedBlocks(index, file, *data, reader, buffer.bytes());
    }
  }
}

}  // namespace datacache::internal
