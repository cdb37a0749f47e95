#pragma once

#include <absl/container/flat_hash_set.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/query_result.h"
#include "model/query_key_bytes.h"

namespace datacache::internal {

// Whether both are the same version of the same thing.
inline bool SameDependency(const Dependency& a, const Dependency& b) {
  return a.version.value() == b.version.value() && a.partition == b.partition && a.table == b.table;
}

// Equal for the same version of the same thing, and for no others.
std::string EncodeDependency(const Dependency& dependency);

// What a query read, as a set. It never changes, so threads share it without a lock.
class DependencySet {
 public:
  explicit DependencySet(std::span<const Dependency> list);
  DependencySet(const DependencySet&) = delete;
  DependencySet& operator=(const DependencySet&) = delete;

  // Something that is in only one of the two; null if they are equal as sets. Linear in their size.
  const Dependency* DifferenceFrom(std::span<const Dependency> list) const;

  bool Contains(const Dependency& dependency) const { return index_.contains(&dependency); }
  std::span<const Dependency> items() const { return items_; }
  uint64_t bytes() const { return bytes_; }

  // Equal for equal sets, and for no others.
  std::string Encode() const;

 private:
  struct ByContent {
    size_t operator()(const Dependency* dependency) const;
    bool operator()(const Dependency* a, const Dependency* b) const {
      return SameDependency(*a, *b);
    }
  };

  std::vector<Dependency> items_;  // in the order given, which a host's next list most likely has
  absl::flat_hash_set<const Dependency*, ByContent, ByContent> index_;
  uint64_t bytes_ = 0;
};

}  // namespace datacache::internal
