#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "base/hash_table.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

// Estimates the hit ratio that LRU would have at every cache size, from the reuse distances of a
// sample of the keys (SHARDS: Waldspurger, Park, Garthwaite and Ahmad, FAST 2015). The sample is
// the keys whose hash is below a threshold. The threshold falls over time, to keep the number of
// sampled keys bounded. Only Samples is thread-safe.
class SizeEstimator {
 public:
  // Allocates all the memory that the estimator will need, so that OnSampledUse never allocates.
  void Reserve();

  // Whether a key, which must be a well-mixed hash, is in the sample. A relaxed load is enough,
  // because OnSampledUse checks again.
  bool Samples(uint64_t key) const { return key <= threshold_.load(std::memory_order_relaxed); }

  void OnSampledUse(uint64_t key, uint32_t size_bytes);

  // `use_count` includes the uses that were not sampled, which corrects for a sample that happens
  // to have too many or too few of the hottest keys.
  SizeCurve Curve(uint64_t use_count) const;

  // Halves the weight of the uses so far. The caller must halve its `use_count` too.
  void Fade();

 private:
  static constexpr size_t kStepsPerDoubling = 16;

  struct Use {
    uint64_t key;
    uint32_t size_bytes;  // 0 once the key has been used again
  };

  double Scale() const;
  void AddBytesAt(size_t position, uint64_t bytes);
  uint64_t BytesUpTo(size_t position) const;
  void Compact();

  std::atomic<uint64_t> threshold_ = UINT64_MAX;
  alignas(64) std::vector<Use> uses_;  // in order
  std::vector<uint64_t> sums_;         // of their sizes, as a Fenwick tree
  HashMap<uint64_t, uint32_t> last_use_of_;
  uint64_t sampled_bytes_ = 0;
  uint64_t uses_at_this_threshold_ = 0;

  // Estimates for all the keys.
  double first_use_count_ = 0;
  std::array<double, 64 * kStepsPerDoubling> reuse_counts_{};  // by the logarithm of the distance
};

}  // namespace datacache::internal
