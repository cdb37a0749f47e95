#pragma once

#include <cstdint>
#include <vector>

#include "base/hash_table.h"
#include "page/page_entry.h"

namespace datacache::internal {

// Keeps entries in least-recently-used order, sorted lazily. A hit only writes the current
// tick into its entry's stamp. The entry stays queued under an older tick until it
// comes up as the oldest. If its stamp then shows a later use, it is queued again under that
// tick.
//
// At a high hit ratio most entries that come up have been used, so each eviction requeues several.
// Ticks are arrays rather than lists, so that those entries can be prefetched together. Not
// thread-safe.
class PageOrder {
 public:
  // What an entry is charged for its place: a pointer in an array that is about half full.
  static constexpr uint64_t kBytesPerEntry = 16;

  // Throws std::bad_alloc, and is then unchanged.
  void Add(PageEntry& entry, uint32_t tick);
  void Remove(PageEntry& entry);

  // Returns the least recently used entry, or null if the order is empty. `now` is the current
  // tick.
  PageEntry* Oldest(uint32_t now);

  static bool IsLater(uint32_t a, uint32_t b) { return static_cast<int32_t>(a - b) > 0; }

 private:
  struct Tick {
    std::vector<PageEntry*> entries;
    size_t first = 0;  // the entries before this index have been removed
  };

  HashMap<uint32_t, Tick> ticks_;  // none is empty
  uint32_t oldest_ = 0;            // no tick in the map is earlier than this
};

}  // namespace datacache::internal
