#pragma once

#include <absl/functional/function_ref.h>
#include <chrono>
#include <cstdint>
#include <span>
#include <vector>
#include "block/disk/block_io.h"
#include "block/disk/disk_monitor.h"
#include "block/index/disk_index.h"

namespace datacache::internal {

class StoredFile;

// The part of a read that lies within one block.
struct BlockSlice {
  const StoredFile* file = nullptr;
  uint32_t block_id = 0;
  uint32_t offset = 0;  // within the block
  std::span<std::byte> out;
  Use use = Use::kNew;
  BlockQueue queue = BlockQueue::kDisposable;  // the reader's; see BlockTable::RecordUse
  bool hit = false;
  bool bypassed = false;   // it is cached on a slow disk, and the caller is to read it elsewhere
  uint32_t filled_at = 0;  // after a hit: when the block was filled, in Unix seconds

  bool is_open() const { return !hit && !bypassed; }
};

// Decides whether a read that would wait so long for a slow disk should go to the source instead.
// It is called without any lock.
class Bypass {
 public:
  virtual bool IsFaster(std::chrono::nanoseconds disk_wait, uint64_t bytes) = 0;

 protected:
  ~Bypass() = default;
};

// A request to one disk.
struct SliceRequest {
  std::span<BlockSlice* const> slices;  // best sorted by block and offset, to share chunks
  absl::FunctionRef<const FileEntry*(const BlockSlice&)> entry_of;  // null skips the slice
  Bypass* bypass = nullptr;
};

// Serves slices from one disk: pins their blocks, reads and verifies them without a lock, and
// unpins them. It holds the memory that a read works in, so a reader that is reused does not
// allocate. Not thread-safe.
class SliceReader {
 public:
  SliceReader();

  // Sets `hit` or `bypassed` on each open slice that the disk has. A read that bypasses the disk
  // still counts as a use of its block.
  void Read(SliceRequest request, IndexReads index, File& data, DiskMonitor& monitor);

 private:
  void TakeStep(SliceRequest& request);
  uint64_t ReadOrBypass(const IndexReads::Batch& batch, Bypass* bypass, File& data,
                        DiskMonitor& monitor);
  uint64_t ReadPinned(File& data);
  void ReportErrors(uint64_t read_bytes, DiskMonitor& monitor) const;
  std::span<BlockSlice* const> SlicesOf(size_t lookup) const;

  // The present step. Lookup i is for the slices from starts_[i] up to starts_[i + 1].
  std::vector<BlockLookup> lookups_;
  std::vector<size_t> starts_;
  std::vector<BlockSlice*> slices_;
  std::vector<BlockRange> ranges_;  // one for each slice
  std::vector<PinnedRead> pinned_;  // one for each lookup that found its block
  BlockReader reader_;
};

}  // namespace datacache::internal
