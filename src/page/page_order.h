#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <vector>

#include "page/page_entry.h"

namespace datacache::internal {

// Least-recently-used order, sorted lazily. A hit only writes the current epoch into its entry. An
// entry is filed under the epoch in which it was last seen here; when it comes up as the oldest and
// has been used since, it is filed again under that later epoch.
//
// At a high hit ratio most entries that come up have been used, so each eviction files several
// again. Epochs are arrays rather than lists so that those can be fetched from memory side by side.
// Not thread-safe.
class PageOrder {
 public:
  // What an entry is charged for its place: a pointer in an array that is about half full.
  static constexpr uint64_t kBytesPerEntry = 16;

  // Throws std::bad_alloc, and is then unchanged.
  void Add(PageEntry& entry, uint32_t epoch);
  void Remove(PageEntry& entry);

  // Null if there is none. `now` is the current epoch.
  PageEntry* Oldest(uint32_t now);

  static bool IsLater(uint32_t a, uint32_t b) { return static_cast<int32_t>(a - b) > 0; }

 private:
  struct Epoch {
    std::vector<PageEntry*> entries;
    size_t first = 0;  // those before it have gone
  };

  absl::flat_hash_map<uint32_t, Epoch> epochs_;  // none is empty
  uint32_t oldest_ = 0;                          // none is earlier
};

}  // namespace datacache::internal
