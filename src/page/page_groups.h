#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "model/invalidation.h"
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

// Finds the pages that an invalidation covers, without a look at the others. Not thread-safe.
class PageGroups {
 public:
  // What a group with these names takes.
  static uint64_t BytesOf(const PageOptions& names, KeySpace space);

  void Add(PageEntry& entry, const PageOptions& names);  // throws std::bad_alloc
  void Remove(PageEntry& entry);

  // A page of the scan path that names no table goes with any table, since another reader may have
  // named one for its file. The BlockCache still has its bytes.
  std::vector<PageEntry*> Covered(const Invalidation& what) const;

  uint64_t bytes() const { return bytes_; }

 private:
  // Table and partition, which point into the group's name, and the group.
  using Labels = std::tuple<std::string_view, std::string_view, const PageGroup*>;

  static Labels LabelsOf(const PageGroup& group);

  std::map<GroupName<std::string>, PageGroup, std::less<>> groups_;
  std::set<Labels> by_table_;  // those that go with a table; under "", with any
  uint64_t bytes_ = 0;
};

}  // namespace datacache::internal
