#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "base/sync/mutex.h"

namespace datacache::internal {

// Notices when the cache has begun to evict a warm-up's own blocks. How much room a warm-up gets
// depends on the policy, the protected blocks and the other queues, so it cannot be computed
// beforehand. The probe therefore watches an evenly spaced sample of the warm-up's blocks.
//
// Thread-safe. `Block` identifies a block; blocks are tested and destroyed outside the lock.
template <typename Block>
class EvictionProbe {
 public:
  static constexpr size_t kMaxSampleSize = 64;

  // Call this for each block that the warm-up stores or finds cached.
  void Add(const Block& block) {
    std::vector<Block> unthinned;
    const MutexLock lock(mutex_);
    if (added_count_++ % stride_ != 0) return;
    sample_.push_back(block);
    if (sample_.size() < kMaxSampleSize) return;
    unthinned = std::exchange(sample_, {});
    for (size_t i = 0; i < unthinned.size(); i += 2) sample_.push_back(unthinned[i]);
    stride_ *= 2;
  }

  // True if an eighth of the sample, and at least two blocks, have been evicted. A lone block
  // proves nothing, because a disk may evict a recent block to get contiguous space.
  template <typename Predicate>
  bool ShowsEviction(const Predicate& was_evicted) const {
    const std::vector<Block> sample = CopyOfSample();
    const auto evicted_count = static_cast<size_t>(std::ranges::count_if(sample, was_evicted));
    return evicted_count >= std::max<size_t>(2, sample.size() / 8);
  }

 private:
  std::vector<Block> CopyOfSample() const {
    const MutexLock lock(mutex_);
    return sample_;
  }

  mutable Mutex mutex_;
  std::vector<Block> sample_ ABSL_GUARDED_BY(mutex_);
  uint64_t added_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t stride_ ABSL_GUARDED_BY(mutex_) = 1;  // one block in so many is sampled
};

}  // namespace datacache::internal
