// The allocator for cached bytes in memory. Thread-safe. No lock is taken under its mutex.
//
// glibc's malloc left up to twice the budget resident under a churn of mixed sizes, because memory
// that is freed in one thread's arena, or between live allocations, stays there. Size classes would
// instead waste up to a quarter of each allocation.
//
// So this is a two-level segregated fit allocator (Masmano et al., "TLSF", ECRTS 2004) with a
// granularity of 16 bytes. It tracks which OS pages are resident. When free resident memory passes
// a small share of the memory in use, it returns the holes that have been free the longest to the
// system.
//
// A large heap grows in huge pages, which spares most lookups a miss in the TLB. Where memory has
// once been returned, it goes on with small pages.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory_resource>
#include <span>
#include <vector>

#include "base/arithmetic.h"
#include "base/intrusive_list.h"
#include "base/os/fork_guard.h"
#include "base/os/memory.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

class Heap final : public std::pmr::memory_resource {
 public:
  // Freed memory stays resident for reuse, up to 1/`retained_share` of the memory in use plus
  // 256 KiB.
  Heap(const ForkGuard& fork_guard, uint64_t retained_share)
      : fork_guard_(fork_guard), retained_share_(retained_share) {}
  ~Heap() override;

  // The memory that an allocation of this size takes.
  static constexpr uint64_t BytesFor(uint64_t size) {
    return size > kMaxPooledBytes ? RoundUp(size, kPageBytes) + kPageBytes
                                  : std::max<uint64_t>(RoundUp(size + 8, 16), 32);
  }

  void* Allocate(size_t size, size_t alignment = 16);  // throws std::bad_alloc
  void Free(std::span<void* const> allocations);

  // Free memory beyond the retained share that stays resident, because it lies in holes that are
  // smaller than an OS page.
  uint64_t stranded_bytes() const { return stranded_bytes_.load(std::memory_order_relaxed); }

 private:
  static constexpr size_t kPageBytes = 4 * kKiB;
  static constexpr size_t kRegionBytes = 64 * kMiB;
  static constexpr size_t kMaxPooledBytes = 8 * kMiB;  // anything larger is mapped by itself
  static constexpr size_t kBinsPerLevel = 32;
  static constexpr size_t kLevelCount = 19;

  // The header of an allocation or a hole. A chunk in use has only `word`, and only a large free
  // chunk has `purge_links`. A free chunk repeats its size in its last word, and is never next to
  // another free chunk.
  struct Chunk {
    static constexpr uint64_t kFree = 1;
    static constexpr uint64_t kAfterFree = 2;
    static constexpr uint64_t kPurgeable = 4;  // in purgeable_
    static constexpr uint64_t kMapped = 8;

    size_t size() const { return word & ~uint64_t{15}; }
    Chunk& At(size_t offset) {
      return *reinterpret_cast<Chunk*>(reinterpret_cast<std::byte*>(this) + offset);
    }
    Chunk& Before(size_t offset) {
      return *reinterpret_cast<Chunk*>(reinterpret_cast<std::byte*>(this) - offset);
    }

    uint64_t word;
    ListLinks<Chunk> links;
    ListLinks<Chunk> purge_links;
  };

  void* do_allocate(size_t size, size_t alignment) override { return Allocate(size, alignment); }
  void do_deallocate(void* data, size_t /*size*/, size_t /*alignment*/) override {
    Free({&data, 1});
  }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  static size_t BinOf(size_t size);
  Chunk& TakeFit(size_t size) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AddRegion() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AddFree(Chunk& chunk, size_t size, bool may_be_resident)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void RemoveFree(Chunk& chunk) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Release(Chunk& chunk) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void SetResident(uintptr_t begin, uintptr_t end, bool resident)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void PurgeExcess() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const ForkGuard& fork_guard_;
  const uint64_t retained_share_;
  Mutex mutex_;
  std::vector<Mapping> regions_ ABSL_GUARDED_BY(mutex_);
  std::array<uint32_t, kLevelCount> used_bins_ ABSL_GUARDED_BY(mutex_){};
  std::array<IntrusiveList<Chunk>, kLevelCount * kBinsPerLevel> bins_ ABSL_GUARDED_BY(mutex_);
  IntrusiveList<Chunk, &Chunk::purge_links> purgeable_ ABSL_GUARDED_BY(mutex_);  // oldest first
  uint64_t live_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t resident_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  std::atomic<uint64_t> stranded_bytes_ = 0;  // changed only under the lock
};

}  // namespace datacache::internal
