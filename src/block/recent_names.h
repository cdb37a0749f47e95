#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <utility>

namespace datacache::internal {

// Which file names were invalidated when, for the drafts that learn their name only later. Times
// are counts of invalidations. Not thread-safe.
class RecentNames {
 public:
  void Add(uint64_t name_hash, uint64_t time) {
    if (newer_.size() == kMaxNames) {
      forgotten_until_ = std::exchange(older_until_, time - 1);
      older_ = std::exchange(newer_, {});
    }
    newer_[name_hash] = time;
  }

  // Also true if that is too long ago to tell.
  bool HasSince(uint64_t name_hash, uint64_t time) const {
    const auto has = [&](const Times& times) {
      const auto found = times.find(name_hash);
      return found != times.end() && found->second > time;
    };
    return forgotten_until_ > time || has(newer_) || has(older_);
  }

 private:
  using Times = absl::flat_hash_map<uint64_t, uint64_t>;
  static constexpr size_t kMaxNames = 50'000;

  Times newer_;
  Times older_;
  uint64_t older_until_ = 0;
  uint64_t forgotten_until_ = 0;
};

}  // namespace datacache::internal
