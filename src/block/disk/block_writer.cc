#include "block/disk/block_writer.h"

#include <absl/cleanup/cleanup.h>
#include <algorithm>
#include <cerrno>
#include "block/disk/block_io.h"

namespace datacache::internal {

constexpr size_t kMaxBlocksPerWrite = 32;

// Each try evicts or discards something, so the tries run out only if other writers keep taking the
// room.
constexpr int kMaxAdmitTries = 4096;

void BlockWriter::Write(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks) {
  while (disk_.monitor.state() == DiskState::kHealthy && !blocks.empty()) {
    if (reclaimer_.NeedsFit() && !reclaimer_.FitQuota().ok()) return;
    Batch batch;
    // With the room reserved, recording an admitted block cannot throw and leave it pinned.
    batch.writes.reserve(kMaxBlocksPerWrite);
    batch.origins.reserve(kMaxBlocksPerWrite);
    const absl::Cleanup unpin = [&] { index_.Unpin(batch.writes); };
    blocks = blocks.subspan(AdmitSome(file, queue, blocks, batch));
    WriteAndPublish(batch);
  }
}

// Adds the leading blocks to the batch, or sets their outcome if they are not to be written.
// Returns how many blocks it dealt with.
size_t BlockWriter::AdmitSome(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks,
                              Batch& batch) {
  using Verdict = Admission::Verdict;
  // Blocks that are being written cannot be evicted, so a large batch would empty a small disk.
  const uint32_t disk_blocks = disk_.capacity.data_units / UnitsFor(disk_.options.block_size_bytes);
  const size_t max_count = std::clamp<size_t>(disk_blocks / 16, 1, kMaxBlocksPerWrite);

  size_t done = 0;
  for (int tries = 0; done < blocks.size() && batch.writes.size() < max_count;) {
    NewBlock& block = blocks[done];
    const Admission admission = index_.Admit(file, block.id, queue);
    switch (++tries > kMaxAdmitTries && admission.block == nullptr ? Verdict::kNoRoom
                                                                   : admission.verdict) {
      case Verdict::kAgain:
        reclaimer_.DiscardFreed();
        continue;
      case Verdict::kGrowCatalog:
        if (const Status grown = disk_.monitor.Check(catalog_.Grow(), "grow the catalog");
            !grown.ok()) {
          block.outcome = grown.code();
          return done + 1;
        }
        continue;
      case Verdict::kAdmitted:
        batch.writes.push_back({admission.block, block.bytes, block.use_count, block.age_seconds});
        batch.origins.push_back(&block);
        break;
      case Verdict::kPresent:
        block.outcome = StatusCode::kOk;
        break;
      case Verdict::kNoRoom:
        if (!batch.writes.empty()) return done;
        block.outcome = StatusCode::kNoSpace;
        break;
      case Verdict::kInvalidated:
        block.outcome = StatusCode::kCancelled;
        break;
    }
    ++done;
    tries = 0;
  }
  return done;
}

void BlockWriter::WriteAndPublish(Batch& batch) {
  const SteadyTime started_at = disk_.clock.Now();
  const uint64_t written_bytes = WriteBlocks(disk_.data, batch.writes);
  if (written_bytes > 0) saver_.OnDataWritten();
  if (written_bytes > 0 && !disk_.in_memory())
    disk_.monitor.latency(Direction::kWrite).Add(disk_.clock.Now() - started_at);

  index_.Publish(batch.writes);
  int error = 0;
  for (size_t i = 0; i < batch.writes.size(); ++i) {
    const PinnedWrite& write = batch.writes[i];
    NewBlock& origin = *batch.origins[i];
    if (write.error != 0) {
      error = write.error;
      origin.outcome =
          error == ENOSPC || error == EDQUOT ? StatusCode::kNoSpace : StatusCode::kIoError;
    } else {
      origin.outcome = write.was_invalidated ? StatusCode::kCancelled : StatusCode::kOk;
      origin.written = write.was_linked;
    }
  }
  disk_.monitor.OnTransfer(Direction::kWrite, written_bytes, error);
}

}  // namespace datacache::internal
