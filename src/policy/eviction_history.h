#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/os/memory.h"

namespace datacache::internal {

// When evicted keys were last used, for about twice as many keys as the cache holds. It may forget
// any of them. A quarter of its places is overwritten rarely, so that some keys of a loop far
// longer than the history are still known when they come round.
class EvictionHistory {
 public:
  // Starts afresh if the cache has grown or shrunk far from what the history was made for.
  void FitTo(uint64_t cached_count);

  // Stamps up to `useless_stamp` are the first to be overwritten.
  void Remember(uint64_t key, uint64_t stamp, uint64_t useless_stamp);

  // The key's stamp, which is then forgotten, or 0.
  uint64_t Take(uint64_t key);

 private:
  static constexpr size_t kWays = 8;
  struct Bucket {
    std::array<uint32_t, kWays> tags;
    std::array<uint64_t, kWays> stamps;
  };

  Bucket& BucketOf(uint64_t key) const;

  Mapping memory_;  // so that making a large one takes no time
  uint64_t bucket_count_ = 0;
};

}  // namespace datacache::internal
