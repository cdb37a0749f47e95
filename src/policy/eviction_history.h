#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/os/memory.h"
#include "policy/use_profile.h"

namespace datacache::internal {

// Remembers evicted keys, about four for each key that the cache holds. It keeps only 16 bits of a
// key, so about one unknown key in 8,000 is mistaken for a known one.
class EvictionHistory {
 public:
  struct Entry {
    uint64_t tick = 0;  // of the key's last use; from 1 to 2^40 - 1
    UseProfile profile{};
  };

  // If the cache has grown or shrunk far from the size that the history was made for, it forgets
  // everything, resizes and returns true. Without memory for that, it stays as it is.
  bool FitTo(uint64_t cached_count);

  // Returns the entry that is forgotten to make room, which is the oldest of a few.
  std::optional<Entry> Remember(uint64_t key, Entry entry);

  // Returns the key's entry, if it is known, and forgets it.
  std::optional<Entry> Take(uint64_t key);

 private:
  using Bucket = std::array<uint64_t, 8>;  // each slot has a tick, a profile and a tag, or is 0

  Bucket& BucketOf(uint64_t key) const;

  Mapping memory_;  // a mapping, so that making a large history takes no time
  uint64_t bucket_count_ = 0;
};

}  // namespace datacache::internal
