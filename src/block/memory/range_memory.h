// The memory of the memory tier. A host can hold a range for longer than the cache lasts, so each
// range keeps its RangeMemory alive.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "base/os/fork_guard.h"
#include "base/os/heap.h"
#include "base/sync/gate.h"

namespace datacache::internal {

struct FileEntry;
class RangeMemory;

// The address of a range's bytes equals its offset in the file, modulo this. Values that a file
// format aligns are then aligned in memory too.
inline constexpr size_t kRangeAlignment = 64;

// Consecutive bytes of a file. Whoever allocates a range fills it, and it does not change
// afterwards. Each shared_ptr to it is a pin. Release the last one with no lock held, because that
// calls the host's memory tracker.
class MemoryRange {
 public:
  // `memory` has been charged for the range. Use RangeMemory::Allocate.
  MemoryRange(std::shared_ptr<RangeMemory> memory, uint64_t offset, size_t size_bytes);
  ~MemoryRange();
  MemoryRange(const MemoryRange&) = delete;
  MemoryRange& operator=(const MemoryRange&) = delete;

  uint64_t erase_count = 0;  // of its file, when it was admitted; see MemoryTier::Erase

  uint64_t begin() const { return begin_; }
  uint64_t end() const { return begin_ + bytes_.size(); }
  std::span<std::byte> bytes() const { return bytes_; }

  // The tick of its last use (see MissHistory), or 0 while it has been read only once. It steers
  // only eviction, so its order is relaxed.
  uint64_t last_use() const { return last_use_.load(std::memory_order_relaxed); }
  void SetLastUse(uint64_t tick) {
    if (last_use() != tick) last_use_.store(tick, std::memory_order_relaxed);
  }

 private:
  friend class DroppedRanges;
  friend class RangeTable;

  const uint64_t begin_;
  std::span<std::byte> bytes_;
  std::atomic<uint64_t> last_use_ = 0;
  FileEntry* file_ = nullptr;  // this and position_ are set while it is in a RangeTable
  size_t position_ = 0;
  std::shared_ptr<MemoryRange> next_dropped_;
  const std::shared_ptr<RangeMemory> memory_;
};

// Allocates ranges within a limit. A range counts until it is destroyed, also while only a host
// holds it. Thread-safe.
class RangeMemory : public std::enable_shared_from_this<RangeMemory> {
 public:
  using Tracker = std::function<void(int64_t delta_bytes)>;

  explicit RangeMemory(Tracker tracker) : tracker_(std::move(tracker)) {}

  // What a range of this size counts for, with its bookkeeping.
  static uint64_t ChargeFor(size_t size_bytes);

  // Returns null if the limit leaves no room. Throws std::bad_alloc. Call it with no lock held.
  std::shared_ptr<MemoryRange> Allocate(uint64_t offset, size_t size_bytes, uint64_t limit_bytes);

  uint64_t used_bytes() const { return used_bytes_; }
  uint64_t stranded_bytes() const { return heap_.stranded_bytes(); }

  // Tells the tracker that everything is freed, and never calls it again.
  void StopTracking();

 private:
  friend class MemoryRange;

  void Track(int64_t delta_bytes);

  const Tracker tracker_;
  const ForkGuard fork_guard_;
  Heap heap_{fork_guard_, /*retained_share=*/32};
  std::atomic<uint64_t> used_bytes_ = 0;
  Gate tracking_;
  std::atomic<int64_t> tracked_bytes_ = 0;
};

}  // namespace datacache::internal
