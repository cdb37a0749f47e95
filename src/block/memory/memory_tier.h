// Keeps the ranges that readers have asked for in memory, above the disks. The bytes were verified
// on their way in, so a hit only copies or pins them.
//
// It keeps ranges rather than blocks. A columnar reader then pays only for its columns, and a
// pinned read is contiguous even if it crosses blocks.
//
// While there is room, every range is admitted. After that a range must have been missed before,
// and later than its victims were last used. Victims are the coldest of small random samples, so a
// hit has no order to update.
//
// Thread-safe. A hit takes the lock as a reader. Under the lock the table calls the index, so it
// comes before the index's lock. No range is allocated or released under it. No call throws.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <span>

#include "base/sync/read_mostly_mutex.h"
#include "base/sync/shared_counters.h"
#include "block/memory/miss_history.h"
#include "block/memory/range_table.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

class MemoryTier {
 public:
  // All the file entries that it is given are from `index`, which must outlive it. It starts with
  // a capacity of 0.
  MemoryTier(IndexFiles index, uint32_t block_bytes, RangeMemory::Tracker tracker);
  ~MemoryTier();

  // Empties the tier for good. Ranges that a host has pinned stay valid.
  void Close();

  bool is_on() const { return capacity_bytes_ > 0; }

  // A repeat comes from a range that lies within one block and was last hit only a moment ago. The
  // disks have heard of that hit, and need not hear of this one.
  enum class Found { kMiss, kHit, kRepeat };

  // After a miss, `out` is unspecified.
  Found Read(const FileEntry& file, uint64_t offset, std::span<std::byte> out);

  // Returns one range that holds all these bytes, or null.
  std::shared_ptr<MemoryRange> Pin(const FileEntry& file, uint64_t offset, size_t size_bytes);

  // Call this after a miss. If the range is to be kept, it makes room and returns the range, for
  // the caller to fill and Publish. The bytes must be read after this call, and straight into it.
  std::shared_ptr<MemoryRange> Admit(const FileEntry& file, uint64_t offset, size_t size_bytes);
  void Publish(FileEntry& file, const std::shared_ptr<MemoryRange>& range);

  // SetCapacity calls no host code, so it may run under a lock. Call Trim after that lock.
  void SetCapacity(uint64_t capacity_bytes);
  void Trim();

  // Call it after the bytes have left the disks. The block may get other bytes next, so the ranges
  // of this file that are being filled are not published.
  void Erase(const FileEntry& file, uint64_t begin, uint64_t end);
  void DropInvalidated();  // the ranges of the files that the index has swept
  void Clear();

  // Call it about once a second.
  void Maintain();

  MemoryTierStats stats() const;

 private:
  uint64_t limit_bytes() const;
  std::atomic<uint64_t>& EraseCountOf(const FileEntry& file) {
    return erase_counts_[Mix64(file.serial) % erase_counts_.size()];
  }
  std::shared_ptr<MemoryRange> Find(const FileEntry& file, uint64_t offset, bool& is_repeat);
  MemoryRange* VictimOlderThan(uint64_t tick, uint64_t seed) const
      ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  bool Evict(uint64_t wanted_bytes, uint64_t before_tick, uint64_t seed);
  template <typename Choose>
  void DropInSteps(Choose choose);

  const uint32_t block_bytes_;
  const std::shared_ptr<RangeMemory> memory_;
  std::atomic<uint64_t> capacity_bytes_ = 0;  // changed only under the lock
  StripedCounters<uint64_t> hit_bytes_;
  std::array<std::atomic<uint64_t>, 256> erase_counts_{};  // several files share each

  mutable ReadMostlyMutex mutex_;
  RangeTable table_ ABSL_GUARDED_BY(mutex_);
  MissHistory history_ ABSL_GUARDED_BY(mutex_);
  bool is_closed_ ABSL_GUARDED_BY(mutex_) = false;
  uint64_t evicted_count_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace datacache::internal
