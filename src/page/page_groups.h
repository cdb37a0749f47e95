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

// The cached pages that have the same labels.
struct PageGroup {
  Membership members;  // first, so that the head of the ring has the group's address
  const GroupName<std::string>* name = nullptr;
};

// Finds the pages that an invalidation covers, without looking at any others. Not thread-safe.
class PageGroups {
 public:
  // The memory that a group with these labels takes.
  static uint64_t BytesOf(const PageOptions& names, KeySpace space);

  void Add(PageEntry& entry, const PageOptions& names);  // throws std::bad_alloc
  void Remove(PageEntry& entry);

  // Returns the pages that an invalidation of a file, table or partition covers. A page of the scan
  // path that names no table is covered by every table, because another reader may have named a
  // table for its file.
  std::vector<PageEntry*> Covered(const Invalidation& what) const;

  uint64_t bytes() const { return bytes_; }

 private:
  // A table, a partition and their group. The two texts point into the group's name.
  using Labels = std::tuple<std::string_view, std::string_view, const PageGroup*>;

  static Labels LabelsOf(const PageGroup& group);

  std::map<GroupName<std::string>, PageGroup, std::less<>> groups_;
  // The groups that a table's invalidation can cover. Those under the table "" are covered by every
  // table.
  std::set<Labels> by_table_;
  uint64_t bytes_ = 0;
};

}  // namespace datacache::internal
