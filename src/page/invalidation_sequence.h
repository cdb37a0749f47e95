#pragma once

#include <atomic>
#include <cstdint>
#include <string_view>

#include "base/sync/mutex.h"
#include "model/invalidation.h"
#include "model/recent_invalidations.h"
#include "page/page_entry.h"

namespace datacache::internal {

// Numbers the erasures and invalidations of a PageStore, to tell whether a page became stale while
// it was being loaded. Thread-safe, except that the caller must not run two Record calls at once.
// No lock is taken under its mutex.
class InvalidationSequence {
 public:
  using Sequence = uint64_t;  // the number of invalidations so far

  Sequence Current() const { return invalidation_count_; }
  // Whether an invalidation after `loaded_at` covers a page with this key and these labels.
  bool IsStale(Sequence loaded_at, KeySpace space, std::string_view key,
               const PageOptions& names) const;

  void RecordErase(std::string_view key);
  void Record(const Invalidation& what);

 private:
  // A load that runs through invalidations of more names than this may be taken for stale.
  static constexpr size_t kMaxNameCount = 3500;

  void RecordName(uint64_t name_hash);

  std::atomic<Sequence> invalidation_count_ = 0;
  // The last invalidation of any table or partition, or of everything.
  std::atomic<Sequence> any_table_at_ = 0;
  mutable Mutex mutex_;
  RecentInvalidations<Sequence> recent_ ABSL_GUARDED_BY(mutex_){kMaxNameCount};
};

}  // namespace datacache::internal
