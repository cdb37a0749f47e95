#pragma once

#include <string_view>

namespace datacache::internal {

// Describes what an invalidation covers. The BlockCache and the PageCache take the same
// description.
struct Invalidation {
  enum class Scope { kFile = 0, kTable = 1, kPartition = 2, kEverything = 3 };  // these are stored

  static Invalidation File(std::string_view name) { return {Scope::kFile, name, {}}; }
  static Invalidation Table(std::string_view table) { return {Scope::kTable, table, {}}; }
  static Invalidation Partition(std::string_view table, std::string_view partition) {
    return {partition.empty() ? Scope::kTable : Scope::kPartition, table, partition};
  }
  static Invalidation Everything() { return {Scope::kEverything, {}, {}}; }

  // Whether this invalidation covers data with these labels. An empty table name matches no table.
  bool CoversLabels(std::string_view table, std::string_view table_partition) const {
    if (scope == Scope::kEverything) return true;
    if (scope == Scope::kFile || name.empty() || table != name) return false;
    return scope == Scope::kTable || table_partition == partition;
  }

  Scope scope;
  std::string_view name;  // of the file or the table
  std::string_view partition;
};

}  // namespace datacache::internal
