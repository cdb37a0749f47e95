#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string_view>
#include <vector>

#include "base/sync/mutex.h"
#include "block/protocol/messages.h"

namespace datacache::internal {

// The latest invalidations of one term, by their counts in the ControlPage. Guests learn from it
// what to drop, and the owner which of their fills are stale. Thread-safe; its lock is a leaf.
class InvalidationLog {
 public:
  static constexpr size_t kMaxBytes = size_t{1} << 20;

  void Restart(uint32_t count);  // it knows nothing up to this count
  void Add(uint32_t count, const Announcement& announcement);

  // Nothing if it does not know them all.
  std::optional<std::vector<Announcement>> Between(uint32_t after, uint32_t until) const;

  // Whether an invalidation after this count may have covered the file. Any process may have given
  // the file its labels, so the invalidation of any table counts.
  bool MayCover(uint32_t after, std::string_view file_name) const;

 private:
  struct Entry {
    uint32_t count;
    Announcement announcement;

    size_t bytes() const {
      return sizeof(Entry) + announcement.name.size() + announcement.partition.size();
    }
  };

  // Counts wrap around, so they are compared by their distance from the last forgotten one.
  uint32_t PositionOf(uint32_t count) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return count - forgotten_until_;
  }
  bool KnowsAllAfter(uint32_t count) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return PositionOf(count) <= (entries_.empty() ? 0 : PositionOf(entries_.back().count));
  }

  mutable Mutex mutex_;
  std::deque<Entry> entries_ ABSL_GUARDED_BY(mutex_);
  size_t bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint32_t forgotten_until_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace datacache::internal
