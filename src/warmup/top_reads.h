#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace datacache::internal {

// The keys with the most bytes read, in bounded memory. It keeps up to twice `max_count` and then
// drops the lesser half. As in Space-Saving, a newcomer is ranked as if it had what the best
// dropped key had, so that a key with steady reads gets in among a flood of others. Not
// thread-safe.
class TopReads {
 public:
  struct Entry {
    std::string key;
    std::string detail;  // as it was last given
    uint64_t bytes = 0;
    uint64_t count = 0;
  };

  explicit TopReads(size_t max_count) : max_count_(max_count) {}

  void Add(const Entry& reads);

  // The most read first.
  std::vector<Entry> Top(size_t count) const;

 private:
  struct Tally {
    std::string detail;
    uint64_t bytes = 0;
    uint64_t count = 0;
    uint64_t head_start = 0;
  };

  void Prune();

  size_t max_count_;
  absl::flat_hash_map<std::string, Tally> tallies_;
  uint64_t text_bytes_ = 0;
  uint64_t best_dropped_ = 0;
};

}  // namespace datacache::internal
