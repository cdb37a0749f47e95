#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/clock.h"
#include "base/intrusive_list.h"
#include "result/stored_result.h"

namespace datacache::internal {

// The stored results by query, in order of use, within their limits. It knows nothing of validity.
// A query holds one whole result, or a piece for each partition. Not thread-safe.
class ResultTable {
 public:
  using Stored = std::shared_ptr<const StoredResult>;
  using Covers = absl::FunctionRef<bool(std::string_view key, const StoredResult&)>;

  // `partition` is null for a whole result. Finding is using.
  Stored Find(std::string_view key, const Dependency* partition, SteadyTime now);
  MissReason WhyGone(std::string_view key) const;

  // It takes the place of the one for the same partition, unless that one's query began later.
  void Put(std::string_view key, Stored stored, const ResultCacheOptions& limits, SteadyTime now);

  void Clear(Covers covers);
  void ExpireIdle(const ResultCacheOptions& limits, SteadyTime now);
  void FitNewLimits(const ResultCacheOptions& limits);

  // What has been removed, for the caller to free outside its lock.
  std::vector<Stored> TakeRemoved() { return std::exchange(removed_, {}); }

  static uint64_t BytesOfKey(std::string_view key);
  void AddStats(ResultCacheStats& stats) const;

 private:
  struct Query;
  using Slot = std::pair<std::string_view, std::string_view>;  // table and partition, in `stored`

  struct Item {
    Stored stored;
    Query* query = nullptr;
    ListLinks<Item> links;
    ListLinks<Item> query_links;
  };

  struct Query {
    std::string key;
    std::map<Slot, Item> items;
    IntrusiveList<Item, &Item::query_links> by_use;
    SteadyTime used_at;
    ListLinks<Query> links;
  };

  static Slot SlotOf(const Dependency* partition);
  void Touch(Item& item, SteadyTime now);
  void Unlink(Item& item);
  void Remove(Item& item, MissReason reason);
  void Evict(Item& item, MissReason reason = MissReason::kEvicted);
  void EvictQuery(Query& query, MissReason reason);
  void FitCounts(Query& query, const ResultCacheOptions& limits);
  void FitTotals(const ResultCacheOptions& limits);

  absl::flat_hash_map<std::string_view, std::unique_ptr<Query>> queries_;
  IntrusiveList<Query> queries_by_use_;  // oldest first, as the others
  IntrusiveList<Item> items_by_use_;
  absl::flat_hash_map<const DependencySet*, uint64_t> sharer_counts_;  // a set is paid for once
  std::vector<Stored> removed_;

  // Why the last queries went, by a hash of the key. It only explains misses.
  absl::flat_hash_map<uint64_t, MissReason> gone_;
  std::deque<uint64_t> gone_order_;

  uint64_t used_bytes_ = 0;
  uint64_t piece_count_ = 0;
  uint64_t evicted_count_ = 0;
};

}  // namespace datacache::internal
