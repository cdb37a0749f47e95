#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/hash_table.h"

namespace datacache::internal {

// Finds the keys with the most bytes read, in bounded memory. When it holds twice `max_count` keys,
// it drops the less-read half. As in the Space-Saving algorithm, a new key is ranked with a head
// start that equals the rank of the best key dropped so far. That lets a key with steady reads
// survive among a flood of keys that are read once. Not thread-safe.
class TopReads {
 public:
  struct Entry {
    std::string key;
    std::string detail;  // not interpreted; the latest value is kept
    uint64_t bytes = 0;
    uint64_t count = 0;
  };

  explicit TopReads(size_t max_count) : max_count_(max_count) {}

  void Add(std::string_view key, std::string_view detail, uint64_t bytes, uint64_t count);
  void Add(const Entry& reads) { Add(reads.key, reads.detail, reads.bytes, reads.count); }
  void Add(const TopReads& other);

  // The most read first.
  std::vector<Entry> Top(size_t count) const;

 private:
  struct Counts {
    std::string detail;
    uint64_t bytes = 0;
    uint64_t count = 0;
    uint64_t head_start = 0;
  };

  void Prune();

  size_t max_count_;
  HashMap<std::string, Counts> counts_;
  uint64_t text_bytes_ = 0;
  uint64_t best_dropped_ = 0;
};

}  // namespace datacache::internal
