#include "block/disk/slice_reader.h"

#include <absl/cleanup/cleanup.h>
#include <algorithm>
#include <cerrno>

namespace datacache::internal {

// A step takes no further block once it has this many slices. A reader keeps memory for twice as
// many.
constexpr size_t kMaxSlicesPerStep = 4096;

SliceReader::SliceReader() {
  lookups_.reserve(kBlocksPerStep);
  starts_.reserve(kBlocksPerStep + 1);
  slices_.reserve(kBlocksPerStep);
  ranges_.reserve(kBlocksPerStep);
  pinned_.reserve(kBlocksPerStep);
}

void SliceReader::Read(SliceRequest request, IndexReads index, File& data, DiskMonitor& monitor) {
  while (!request.slices.empty() && monitor.state() != DiskState::kFailed) {
    TakeStep(request);
    if (lookups_.empty()) break;
    const IndexReads::Batch batch = index.Pin(lookups_);
    if (batch.pinned_count == 0) continue;

    absl::Cleanup unpin = [&] { index.Unpin(lookups_); };
    const uint64_t read_bytes = ReadOrBypass(batch, request.bypass, data, monitor);
    std::move(unpin).Invoke();
    ReportErrors(read_bytes, monitor);
  }
  if (slices_.capacity() > 2 * kMaxSlicesPerStep) {
    slices_ = std::vector<BlockSlice*>();
    ranges_ = std::vector<BlockRange>();
  }
}

// Moves the next slices from the request into the present step, with one lookup for each block.
void SliceReader::TakeStep(SliceRequest& request) {
  lookups_.clear();
  starts_.clear();
  slices_.clear();
  ranges_.clear();
  for (; !request.slices.empty(); request.slices = request.slices.subspan(1)) {
    BlockSlice& slice = *request.slices.front();
    const FileEntry* const file = slice.is_open() ? request.entry_of(slice) : nullptr;
    if (file == nullptr) continue;
    if (lookups_.empty() || lookups_.back().file != file ||
        lookups_.back().block_id != slice.block_id || slice.offset < ranges_.back().offset) {
      if (lookups_.size() == kBlocksPerStep || slices_.size() >= kMaxSlicesPerStep) break;
      lookups_.push_back({file, slice.block_id});
      starts_.push_back(slices_.size());
    }
    BlockLookup& lookup = lookups_.back();
    lookup.use = std::min(lookup.use, slice.use);  // kNew if any slice is a new use
    lookup.new_use_count += slice.use == Use::kNew ? 1 : 0;
    if (lookup.queue == BlockQueue::kDisposable) lookup.queue = slice.queue;
    lookup.wanted_bytes += slice.out.size();
    slices_.push_back(&slice);
    ranges_.push_back({slice.offset, slice.out});
  }
  starts_.push_back(slices_.size());
}

std::span<BlockSlice* const> SliceReader::SlicesOf(size_t lookup) const {
  return std::span(slices_).subspan(starts_[lookup], starts_[lookup + 1] - starts_[lookup]);
}

// Returns the number of bytes that the file delivered.
uint64_t SliceReader::ReadOrBypass(const IndexReads::Batch& batch, Bypass* bypass, File& data,
                                   DiskMonitor& monitor) {
  if (batch.device_bytes == 0) return ReadPinned(data);
  const LoadMonitor::Read read = monitor.load().Start(batch.device_bytes);
  if (bypass == nullptr || read.expected_wait.count() == 0 ||
      !bypass->IsFaster(read.expected_wait, batch.device_bytes)) {
    const absl::Cleanup end = [&] {
      monitor.latency(Direction::kRead).Add(monitor.load().End(read));
    };
    return ReadPinned(data);
  }
  monitor.load().Cancel(read);
  for (size_t i = 0; i < lookups_.size(); ++i) {
    for (BlockSlice* const slice : SlicesOf(i)) slice->bypassed = lookups_[i].block != nullptr;
  }
  return 0;
}

uint64_t SliceReader::ReadPinned(File& data) {
  pinned_.clear();
  for (size_t i = 0; i < lookups_.size(); ++i) {
    if (lookups_[i].block == nullptr) continue;
    pinned_.push_back(
        {lookups_[i].block, std::span(ranges_).subspan(starts_[i], SlicesOf(i).size())});
  }
  const uint64_t read_bytes = reader_.Read(data, pinned_);

  const PinnedRead* read = pinned_.data();
  for (size_t i = 0; i < lookups_.size(); ++i) {
    BlockLookup& lookup = lookups_[i];
    if (lookup.block == nullptr) continue;
    lookup.error = (read++)->error;
    for (BlockSlice* const slice : SlicesOf(i)) {
      slice->hit = lookup.error == 0;
      slice->filled_at = lookup.block->filled_at;
    }
  }
  return read_bytes;
}

// Damaged bytes cost only their block. Any other error counts against the disk's health.
void SliceReader::ReportErrors(uint64_t read_bytes, DiskMonitor& monitor) const {
  uint64_t corrupt_count = 0;
  int io_error = 0;
  for (const BlockLookup& lookup : lookups_) {
    if (lookup.error == kBadChecksum || lookup.error == ENODATA) {
      corrupt_count += lookup.was_dropped ? 1 : 0;
    } else if (lookup.error != 0) {
      io_error = lookup.error;
    }
  }
  monitor.OnTransfer(Direction::kRead, read_bytes, io_error);
  if (corrupt_count > 0) monitor.OnCorruption(corrupt_count, "a block whose data is damaged");
}

}  // namespace datacache::internal
