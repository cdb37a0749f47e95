#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/hash_table.h"
#include "base/intrusive_list.h"
#include "base/os/clock.h"
#include "result/stored_result.h"
#include "result/tag_index.h"

namespace datacache::internal {

// Holds the stored results by query and in order of use, and evicts to keep them within the limits.
// It does not check versions. A query holds one whole result, or one piece for each partition. Not
// thread-safe.
class ResultTable {
 public:
  using Stored = std::shared_ptr<const StoredResult>;

  // Pass a null `partition` for a whole result. A result that is found counts as used.
  Stored Find(std::string_view key, const Dependency* partition, SteadyTime now);
  MissReason WhyGone(std::string_view key) const;

  // The new result replaces the stored one for the same partition, unless the stored one's query
  // began later.
  void Put(std::string_view key, Stored stored, const ResultCacheOptions& limits, SteadyTime now);

  // Removes up to `max_count` results that have the tag and whose query began before the
  // invalidation, and returns how many it removed. It looks at no other results. The caller must
  // ensure that no query which began before the invalidation is stored after it.
  size_t InvalidateSome(Tag tag, const Moment& invalidation, size_t max_count);

  void ExpireIdle(const ResultCacheOptions& limits, SteadyTime now);
  void FitNewLimits(const ResultCacheOptions& limits);

  // Returns the removed results, for the caller to free outside its lock.
  std::vector<Stored> TakeRemoved() { return std::exchange(removed_, {}); }

  // The memory that the table would take if it held only this result.
  static uint64_t BytesAlone(std::string_view key, const StoredResult& stored,
                             size_t shared_tag_count);
  void AddStats(ResultCacheStats& stats) const;

 private:
  struct Query;
  struct Bundle;
  using Slot = std::pair<std::string_view, std::string_view>;  // table and partition, in `stored`

  struct Item {
    Stored stored;
    Query* query = nullptr;
    Bundle* bundle = nullptr;
    ListLinks<Item> links;
    ListLinks<Item> query_links;
    ListLinks<Item> bundle_links;
    TagIndex<Item>::Entry own_tag;
  };

  // The items of a query that share their dependencies and tags. Those are charged and indexed once
  // for the bundle.
  struct Bundle {
    IntrusiveList<Item, &Item::bundle_links> items;
    std::vector<TagIndex<Bundle>::Entry> tags;
  };

  struct Query {
    std::string key;
    std::map<Slot, Item> items;
    IntrusiveList<Item, &Item::query_links> by_use;
    SteadyTime used_at;
    ListLinks<Query> links;
  };

  static Slot SlotOf(const Dependency* partition);
  static uint64_t BytesOfKey(std::string_view key);
  static uint64_t BytesOfItem(const StoredResult& stored);
  static uint64_t BytesOfBundle(const StoredResult& stored, size_t tag_count);
  uint64_t UsedBytes() const {
    return entry_bytes_ + items_by_tag_.bytes() + bundles_by_tag_.bytes();
  }
  Query& FindOrAddQuery(std::string_view key);
  Bundle& FindOrAddBundle(const Query& query, const StoredResult& stored);
  void Touch(Item& item, SteadyTime now);
  void Unlink(Item& item);
  void Remove(Item& item, MissReason reason);
  void RemoveIfEmpty(Query& query, MissReason reason);
  void Evict(Item& item, MissReason reason = MissReason::kEvicted);
  void EvictQuery(Query& query, MissReason reason);
  void FitCounts(Query& query, const ResultCacheOptions& limits);
  void FitTotals(const ResultCacheOptions& limits);

  // The indexes are declared first, because they must outlive their entries.
  TagIndex<Item> items_by_tag_;
  TagIndex<Bundle> bundles_by_tag_;
  NodeHashMap<std::pair<const Query*, SharingKey>, Bundle> bundles_;
  HashMap<std::string_view, std::unique_ptr<Query>> queries_;
  IntrusiveList<Query> queries_by_use_;  // each list by use has the oldest first
  IntrusiveList<Item> items_by_use_;
  std::vector<Stored> removed_;

  // Why the most recently removed queries were removed, by a hash of the key. It is used only to
  // explain misses.
  HashMap<uint64_t, MissReason> gone_;
  std::deque<uint64_t> gone_order_;

  uint64_t entry_bytes_ = 0;  // of the queries, bundles and items
  uint64_t piece_count_ = 0;
  uint64_t evicted_count_ = 0;
};

}  // namespace datacache::internal
