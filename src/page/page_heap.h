// The memory that pages live in. Thread-safe.
//
// With glibc's malloc, a churn of mixed sizes left up to twice the budget resident: what is freed
// in one thread's arena or between survivors stays there. Size classes would waste up to a quarter
// of each page instead. So this is a two-level segregated fit (Masmano et al., "TLSF", ECRTS 2004)
// that cuts to 16 bytes, knows which of its pages are resident, and gives back those of the holes
// that have been free the longest once they pass a small share of what is in use.
#pragma once

#include <algorithm>
#include <array>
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

class PageHeap final : public std::pmr::memory_resource {
 public:
  explicit PageHeap(const ForkGuard& fork_guard) : fork_guard_(fork_guard) {}
  ~PageHeap() override;

  // What an allocation of this size takes.
  static constexpr uint64_t BytesFor(uint64_t size) {
    return size > kMaxPooledBytes ? RoundUp(size, kPageBytes) + kPageBytes
                                  : std::max<uint64_t>(RoundUp(size + 8, 16), 32);
  }

  void* Allocate(size_t size, size_t alignment = 16);  // throws std::bad_alloc
  void Free(std::span<void* const> allocations);

 private:
  static constexpr size_t kPageBytes = 4 * kKiB;
  static constexpr size_t kRegionBytes = 64 * kMiB;
  static constexpr size_t kMaxPooledBytes = 8 * kMiB;  // anything larger is mapped by itself
  static constexpr size_t kBinsPerLevel = 32;
  static constexpr size_t kLevelCount = 19;

  // Only `word` exists in a chunk that is in use, and `purge_links` only in a large free one. A
  // free chunk repeats its size in its last word, and is never next to another.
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
  Chunk& TakeFit(size_t size);
  void AddRegion();
  void AddFree(Chunk& chunk, size_t size, bool may_be_resident);
  void RemoveFree(Chunk& chunk);
  void Release(Chunk& chunk);
  void SetResident(uintptr_t begin, uintptr_t end, bool resident);
  void PurgeExcess();

  const ForkGuard& fork_guard_;
  Mutex mutex_;
  std::vector<Mapping> regions_;
  std::array<uint32_t, kLevelCount> used_bins_{};
  std::array<IntrusiveList<Chunk>, kLevelCount * kBinsPerLevel> bins_;
  IntrusiveList<Chunk, &Chunk::purge_links> purgeable_;  // oldest first
  uint64_t live_bytes_ = 0;
  uint64_t resident_bytes_ = 0;
};

}  // namespace datacache::internal
