#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "base/invalidation.h"
#include "page/page_entry.h"

namespace datacache::internal {

// File name, table, partition and key space.
template <typename Text>
using GroupName = std::tuple<Text, Text, Text, KeySpace>;

// The cached pages that have the same names.
struct PageGroup {
  Membership members;  // first, so that the last node of a ring leads here
  const GroupName<std::string>* name = nullptr;
};

// Finds the pages that an invalidation covers. Not thread-safe.
class PageGroups {
 public:
  // What a group with these names takes.
  static uint64_t BytesOf(const PageOptions& names);

  void Add(PageEntry& entry, const PageOptions& names);  // throws std::bad_alloc
  void Remove(PageEntry& entry);

  // The scan path's pages do not know the table of their file, which another reader may have named,
  // so they all go with any table. The BlockCache still has their bytes.
  std::vector<PageEntry*> Covered(const Invalidation& what) const;

  uint64_t bytes() const { return bytes_; }

 private:
  std::map<GroupName<std::string>, PageGroup, std::less<>> groups_;
  uint64_t bytes_ = 0;
};

}  // namespace datacache::internal
