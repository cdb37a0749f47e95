// Reading and writing blocks.
#include "block/disk.h"

#include <absl/cleanup/cleanup.h>

#include <cerrno>

#include "base/os/threads.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxBlocksPerWrite = 32;

// Each try evicts or discards something, so only a flood of other writers can use them all up.
constexpr int kMaxAdmitTries = 4096;

std::string NameOf(const std::filesystem::path& path) {
  return path.empty() ? "(memory)" : path.native();
}

BlockCacheOptions OptionsOfOneDisk(BlockCacheOptions options, const DiskOptions& own) {
  options.disks = {own};
  options.persistent &= !own.in_memory;
  return options;
}

uint64_t BytesAskedFor(std::span<const PinnedRead> reads) {
  uint64_t bytes = 0;
  for (const PinnedRead& read : reads) bytes += read.block->is_inline() ? 0 : read.out.size();
  return bytes;
}

}  // namespace

Disk::Disk(const DiskOptions& own_options, const BlockCacheOptions& options, Storage& storage,
           const Environment& environment, uint64_t seed, Log& log)
    : path_(own_options.path),
      in_memory_(own_options.in_memory),
      options_(OptionsOfOneDisk(options, own_options)),
      storage_(storage),
      clock_(*environment.clock),
      seed_(seed),
      index_(options_, own_options.shares, clock_, environment.hash, seed),
      monitor_(NameOf(path_), clock_, log),
      volume_limit_(options.block_size_bytes) {}

void Disk::Read(std::span<PartRead> parts, absl::FunctionRef<FileEntry*(const PartRead&)> entry_of,
                Bypass* bypass, ReadWorkspace& workspace) {
  const Gate::Pass pass(gate_);
  while (pass && IsReadable() && !parts.empty()) {
    const std::span<PartRead> step = parts.first(std::min(parts.size(), kBlocksPerStep));
    parts = parts.subspan(step.size());

    const size_t count = StartReads(step, entry_of, bypass, workspace);
    if (count == 0) continue;

    const std::span<PinnedRead> pinned = std::span(workspace.pinned).first(count);
    uint64_t read_bytes = 0;
    const absl::Cleanup finish = [&] { FinishReads(pinned, read_bytes, workspace); };
    read_bytes = workspace.reader.Read(*data_, pinned);
    for (size_t i = 0; i < count; ++i) workspace.parts[i]->hit = pinned[i].error == 0;
  }
}

// Pins the blocks that this disk has and is to read, and returns how many. A read that bypasses the
// disk is still a use of its block.
size_t Disk::StartReads(std::span<PartRead> parts,
                        absl::FunctionRef<FileEntry*(const PartRead&)> entry_of, Bypass* bypass,
                        ReadWorkspace& workspace) {
  const auto index = index_.Lock();
  size_t count = 0;
  for (PartRead& part : parts) {
    const FileEntry* const file = part.is_open() ? entry_of(part) : nullptr;
    Block* const block =
        file != nullptr ? index->Pin(*file, part.block_id, part.use, part.queue) : nullptr;
    if (block == nullptr) continue;
    part.filled_at = block->filled_at;
    workspace.parts[count] = &part;
    workspace.pinned[count++] = {block, part.offset, part.out};
  }
  const uint64_t bytes = BytesAskedFor(std::span(workspace.pinned).first(count));
  if (in_memory_ || bytes == 0) return count;
  const SteadyTime now = clock_.Now();
  if (bypass == nullptr || !bypass->IsFaster(index->load().ExpectedWait(bytes, now), bytes)) {
    index->load().OnStart(bytes, now);
    workspace.started_at = now;
    workspace.preemption_count =
        index->load().is_suspect() ? std::optional(ThreadPreemptionCount()) : std::nullopt;
    return count;
  }
  for (size_t i = 0; i < count; ++i) {
    workspace.parts[i]->bypassed = true;
    index->Unpin(*workspace.pinned[i].block);
  }
  return 0;
}

// Unpins the blocks, and drops those that could not be read, so that they are fetched again.
void Disk::FinishReads(std::span<PinnedRead> reads, uint64_t read_bytes,
                       const ReadWorkspace& workspace) {
  const bool was_preempted =
      workspace.preemption_count && *workspace.preemption_count != ThreadPreemptionCount();
  uint64_t corrupt_count = 0;
  int io_error = 0;
  {
    const auto index = index_.Lock();
    if (const uint64_t bytes = BytesAskedFor(reads); !in_memory_ && bytes > 0) {
      const SteadyTime now = clock_.Now();
      index->load().OnEnd(bytes, workspace.started_at, now, was_preempted);
      monitor_.latency(Direction::kRead).Add(now - workspace.started_at);
    }
    for (const PinnedRead& read : reads) {
      if (read.error == kBadChecksum || read.error == ENODATA) {
        corrupt_count += read.block->linked ? 1 : 0;
      } else if (read.error != 0) {
        io_error = read.error;
      }
      if (read.error != 0) index->Drop(*read.block);
      index->Unpin(*read.block);
    }
  }
  monitor_.OnTransfer(Direction::kRead, read_bytes, io_error);
  if (corrupt_count > 0) monitor_.OnCorruption(corrupt_count, "a block whose data is damaged");
}

void Disk::Write(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks) {
  const Gate::Pass pass(gate_);
  while (pass && IsWritable() && !blocks.empty()) {
    if (WantedMapUnits() > map_units_ && !FitQuota().ok()) return;
    std::vector<PinnedWrite> admitted;
    std::vector<NewBlock*> origins;
    admitted.reserve(kMaxBlocksPerWrite);
    origins.reserve(kMaxBlocksPerWrite);
    const absl::Cleanup unpin = [&] {
      const auto index = index_.Lock();
      for (const PinnedWrite& write : admitted) index->Unpin(*write.block);
    };
    blocks = blocks.subspan(AdmitSome(file, queue, blocks, admitted, origins));
    const SteadyTime started_at = clock_.Now();
    const uint64_t written_bytes = WriteBlocks(*data_, admitted);
    if (written_bytes > 0) has_unsynced_data_ = true;
    if (!in_memory_ && written_bytes > 0)
      monitor_.latency(Direction::kWrite).Add(clock_.Now() - started_at);

    int error = 0;
    {
      const auto index = index_.Lock();
      for (size_t i = 0; i < admitted.size(); ++i) {
        NewBlock& origin = *origins[i];
        if (admitted[i].error != 0) {
          error = admitted[i].error;
          origin.outcome =
              error == ENOSPC || error == EDQUOT ? StatusCode::kNoSpace : StatusCode::kIoError;
        } else {
          const bool live =
              index->Publish(*admitted[i].block, origin.use_count, origin.age_seconds);
          origin.outcome = live ? StatusCode::kOk : StatusCode::kCancelled;
          origin.written = admitted[i].block->linked;
        }
      }
    }
    monitor_.OnTransfer(Direction::kWrite, written_bytes, error);
  }
}

// Finds room for the leading blocks, or settles their outcome. Returns how many it dealt with.
size_t Disk::AdmitSome(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks,
                       std::vector<PinnedWrite>& admitted, std::vector<NewBlock*>& origins) {
  using Verdict = DiskIndex::Verdict;
  // Blocks that are being written cannot be evicted, so a large batch would empty a small disk.
  const uint32_t disk_blocks = data_units_ / UnitsFor(options_.block_size_bytes);
  const size_t max_count = std::clamp<size_t>(disk_blocks / 16, 1, kMaxBlocksPerWrite);

  size_t done = 0;
  for (int tries = 0; done < blocks.size() && admitted.size() < max_count;) {
    NewBlock& block = blocks[done];
    const DiskIndex::Admission admission = index_.Lock()->Admit(file, block.id, queue);
    switch (++tries > kMaxAdmitTries && admission.block == nullptr ? Verdict::kNoRoom
                                                                   : admission.verdict) {
      case Verdict::kAgain:
        DiscardFreed();
        continue;
      case Verdict::kGrowCatalog:
        if (const Status grown = Check(catalog_->Grow(), "grow the catalog"); !grown.ok()) {
          block.outcome = grown.code();
          return done + 1;
        }
        continue;
      case Verdict::kAdmitted:
        admitted.push_back({admission.block, block.bytes});
        origins.push_back(&block);
        break;
      case Verdict::kPresent:
        block.outcome = StatusCode::kOk;
        break;
      case Verdict::kNoRoom:
        if (!admitted.empty()) return done;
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

Status Disk::Check(int error, std::string_view action) {
  return error == 0 ? Status() : monitor_.SetAside(error, action);
}

DiskStats Disk::stats() {
  DiskStats stats;
  stats.path = path_;
  stats.in_memory = in_memory_;
  stats.capacity_bytes = quota_bytes_;
  monitor_.AddStats(stats);
  if (is_limited_by_volume_ && stats.state == DiskState::kHealthy) stats.state = DiskState::kFull;
  index_.Lock()->AddStats(stats);
  const Gate::Pass pass(gate_);
  stats.direct_io = pass && attached_ && data_->direct();
  return stats;
}

}  // namespace datacache::internal
