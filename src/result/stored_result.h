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

// A QueryKey as one text, equal only for equal keys. Whole and partition results do not share one.
std::string EncodeKey(ResultMode mode, const QueryKey& key);

// Whether a text from a peer is safe to use as such a key.
bool IsEncodedKey(std::string_view text, ResultMode mode);

// The user of the query with this encoded key.
std::string_view UserOf(std::string_view encoded_key);

// The count orders queries among themselves and against clears. Between nodes, the time does.
struct Moment {
  // Whether a query that began at this moment began before a clear on this node.
  bool IsBefore(const Moment& clear) const {
    return is_from_peer ? clear.event_count > 0 && time <= clear.time
                        : event_count < clear.event_count;
  }
  bool operator<(const Moment& other) const { return event_count < other.event_count; }

  uint64_t event_count = 0;
  SteadyTime time{};
  bool is_from_peer = false;  // the count is then that of its arrival
};

// A whole result or a piece, with all that it depends on. It never changes once it is stored.
struct StoredResult {
  // Without `dependencies`, which the pieces of a query share.
  uint64_t OwnBytes() const;

  // The tables that it depends on, each asked of `describe`. A hit has a null result, to be filled
  // in.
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
