// Finds cached pages by key without taking a lock. This is all that a PageCache hit runs.
//
// A lookup finds the entry in the table (page_table.h), pins it with a hazard pointer
// (hazard_pointers.h) and stamps it with the current tick (recency_clock.h). Any number of
// threads may look up pages while one writer, the PageStore, changes the table.
//
// The one exception to "no lock" is a thread beyond the first kMaxIndexedThreads. Such threads
// share one set of hazard slots, and hold HazardPointers::shared_mutex() during a lookup.
#pragma once

#include <cstdint>
#include <string_view>
#include <utility>

#include "base/hash.h"
#include "base/os/fork_guard.h"
#include "datacache/page_cache.h"
#include "page/page_reclaimer.h"
#include "page/page_table.h"
#include "page/recency_clock.h"

namespace datacache::internal {

class PageIndex {
 public:
  PageIndex(PageReclaimer::Tracker tracker, PageReclaimer::Unpark unpark)
      : reclaimer_(fork_guard_, std::move(tracker), std::move(unpark)) {}

  // Returns an empty handle on a miss. `counts` says whether to count the hit or the miss.
  PageHandle Find(KeySpace space, std::string_view key, bool counts);

  // Faster forms of a counted Find in KeySpace::kHost, for PageCache::Lookup.
  template <size_t kSize>
  PageHandle FindOfSize(const char* key);
  PageHandle FindShort(std::string_view key);

  uint32_t HashOf(std::string_view key) const;
  bool InForkedChild() const { return fork_guard_.InChild(); }

  // These are for the writer.
  PageTable& table() { return table_; }
  const PageTable& table() const { return table_; }
  RecencyClock& clock() { return clock_; }
  PageReclaimer& reclaimer() { return reclaimer_; }
  const PageReclaimer& reclaimer() const { return reclaimer_; }

 private:
  PageHandle FindQuickly(std::string_view key);
  PageHandle FindSlowly(std::string_view key);
  PageHandle UnpinAndFind(std::string_view key, HazardSlot& pin);
  void OnHit(ThreadSlots& pins, PageEntry& entry, bool counts);

  const uint64_t hash_seed_ = RandomNonZero();
  const ForkGuard fork_guard_;
  PageTable table_;
  RecencyClock clock_;
  PageReclaimer reclaimer_;
};

}  // namespace datacache::internal
