#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/os/memory.h"

namespace datacache::internal {

// Remembers when evicted keys were last used, for about twice as many keys as the cache holds. It
// may forget any key. A quarter of its slots are rarely overwritten, so that some keys of a loop
// far longer than the history are still known when the loop comes round.
class EvictionHistory {
 public:
  // Forgets everything and resizes, if the cache has grown or shrunk far from the size that the
  // history was made for.
  void FitTo(uint64_t cached_count);

  // Stamps up to `useless_stamp` are the first to be overwritten.
  void Remember(uint64_t key, uint64_t stamp, uint64_t useless_stamp);

  // Returns the key's stamp and forgets it. Returns 0 if the key is unknown.
  uint64_t Take(uint64_t key);

 private:
  static constexpr size_t kWays = 8;
  struct Bucket {
    std::array<uint32_t, kWays> tags;
    std::array<uint64_t, kWays> stamps;
  };

  Bucket& BucketOf(uint64_t key) const;

  Mapping memory_;  // a mapping, so that making a large history takes no time
  uint64_t bucket_count_ = 0;
};

}  // namespace datacache::internal
