#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/hash_table.h"
#include "datacache/query_result.h"
#include "model/query_key_bytes.h"

namespace datacache::internal {

// Whether both name the same version of the same table or partition.
inline bool SameDependency(const Dependency& a, const Dependency& b) {
  return a.version.value() == b.version.value() && a.partition == b.partition && a.table == b.table;
}

// Two encodings are equal exactly when SameDependency holds.
std::string EncodeDependency(const Dependency& dependency);

// The set of dependencies that a query read. It is immutable, so threads share it without a lock.
class DependencySet {
 public:
  explicit DependencySet(std::span<const Dependency> list);
  DependencySet(const DependencySet&) = delete;
  DependencySet& operator=(const DependencySet&) = delete;

  // Returns a dependency that is in only one of this set and `list`, or null if they are equal as
  // sets. Takes linear time.
  const Dependency* DifferenceFrom(std::span<const Dependency> list) const;

  bool Contains(const Dependency& dependency) const { return index_.contains(&dependency); }
  std::span<const Dependency> items() const { return items_; }
  uint64_t bytes() const { return bytes_; }

  // Two encodings are equal exactly when the sets are.
  std::string Encode() const;

 private:
  struct ByContent {
    size_t operator()(const Dependency* dependency) const;
    bool operator()(const Dependency* a, const Dependency* b) const {
      return SameDependency(*a, *b);
    }
  };

  // Kept in the order given, because the host's next list most likely has the same order.
  std::vector<Dependency> items_;
  HashSet<const Dependency*, ByContent, ByContent> index_;
  uint64_t bytes_ = 0;
};

}  // namespace datacache::internal
