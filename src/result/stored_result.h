#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/os/clock.h"
#include "datacache/result_cache.h"
#include "result/dependency_set.h"

namespace datacache::internal {

// Encodes a QueryKey and a mode as one text. Two texts are equal only if both the keys and the
// modes are.
std::string EncodeKey(ResultMode mode, const QueryKey& key);

// Whether a text from a peer is safe to use as such a key.
bool IsEncodedKey(std::string_view text, ResultMode mode);

// The user of the query with this encoded key.
std::string_view UserOf(std::string_view encoded_key);

// When a query began, or when an invalidation happened. On one node, the sequence number orders
// these events. A query from another node is ordered by its time instead.
struct Moment {
  // Whether the query with this Moment began before an invalidation on this node.
  bool IsBefore(const Moment& invalidation) const {
    return is_from_peer ? invalidation.sequence > 0 && time <= invalidation.time
                        : sequence < invalidation.sequence;
  }
  bool operator<(const Moment& other) const { return sequence < other.sequence; }

  uint64_t sequence = 0;
  SteadyTime time{};
  bool is_from_peer = false;  // the sequence number is then that of its arrival here
};

// A whole result or a piece, with everything that it depends on. It is immutable once it is stored.
struct StoredResult {
  // The memory that it takes, apart from `dependencies`, which the pieces of a query share.
  uint64_t OwnBytes() const;

  // Asks `describe` for each table that the result depends on, and compares the versions. On a hit
  // the returned `result` is null, for the caller to fill in.
  ResultLookup CheckAgainst(const ResultCache::Describe& describe) const;

  std::shared_ptr<const QueryResult> result;
  std::shared_ptr<const DependencySet> dependencies;
  std::optional<Dependency> partition{};       // of a piece
  std::vector<PartitionSet> partition_sets{};  // of a whole result
  Moment begun{};                              // of its query
};

inline ResultLookup MissFor(MissReason reason, const Dependency& dependency) {
  return {nullptr, reason, dependency.table, dependency.partition};
}

}  // namespace datacache::internal
