#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>

#include "base/hash_table.h"

namespace datacache::internal {

// Remembers when each name was last invalidated, so that work which was in flight can tell whether
// it is stale. Names are given as hashes. It remembers at least the last `max_name_count` different
// names, and at most twice as many. Not thread-safe.
template <typename Time>
class RecentInvalidations {
 public:
  explicit RecentInvalidations(size_t max_name_count) : max_name_count_(max_name_count) {}

  // `time` must not be earlier than that of the last call.
  void Add(uint64_t name_hash, Time time) noexcept {
    if (newer_.size() == max_name_count_ && !newer_.contains(name_hash)) {
      forgotten_until_ = std::max(forgotten_until_, std::exchange(older_until_, latest_));
      older_ = std::exchange(newer_, {});
    }
    latest_ = time;
    try {
      newer_[name_hash] = time;
    } catch (const std::bad_alloc&) {
      forgotten_until_ = time;
    }
  }

  // Returns when the name was last invalidated. Once names have been forgotten the answer may be
  // later than the truth, but it is never earlier.
  Time LastOf(uint64_t name_hash) const {
    for (const Times* const times : {&newer_, &older_}) {
      if (const auto found = times->find(name_hash); found != times->end())
        return std::max(found->second, forgotten_until_);
    }
    return forgotten_until_;
  }

 private:
  using Times = HashMap<uint64_t, Time>;

  const size_t max_name_count_;
  Times newer_;
  Times older_;
  Time latest_{};
  Time older_until_{};
  Time forgotten_until_{};
};

}  // namespace datacache::internal
