#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/node_hash_map.h>

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/intrusive_list.h"
#include "base/os/clock.h"
#include "result/stored_result.h"
#include "result/tag_index.h"

namespace datacache::internal {

// The stored results by query, in order of use, within their limits. It knows nothing of validity.
// A query holds one whole result, or a piece for each partition. Not thread-safe.
class ResultTable {
 public:
  using Stored = std::shared_ptr<const StoredResult>;

  // `partition` is null for a whole result. Finding is using.
  Stored Find(std::string_view key, const Dependency* partition, SteadyTime now);
  MissReason WhyGone(std::string_view key) const;

  // It takes the place of the one for the same partition, unless that one's query began later.
  void Put(std::string_view key, Stored stored, const ResultCacheOptions& limits, SteadyTime now);

  // Removes up to `max_count` results that have the tag and were stored before the clear, and looks
  // at no others. Returns how many. No query that began before the clear may be stored after it.
  size_t ClearSome(Tag tag, const Moment& clear, size_t max_count);

  void ExpireIdle(const ResultCacheOptions& limits, SteadyTime now);
  void FitNewLimits(const ResultCacheOptions& limits);

  // What has been removed, for the caller to free outside its lock.
  std::vector<Stored> TakeRemoved() { return std::exchange(removed_, {}); }

  // What the table takes with this result alone.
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

  // The items that share their dependencies and tags, which are paid for and indexed once.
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

  TagIndex<Item> items_by_tag_;  // the indexes come first, since they must outlast their entries
  TagIndex<Bundle> bundles_by_tag_;
  absl::node_hash_map<std::pair<const Query*, SharingKey>, Bundle> bundles_;
  absl::flat_hash_map<std::string_view, std::unique_ptr<Query>> queries_;
  IntrusiveList<Query> queries_by_use_;  // oldest first, as the others
  IntrusiveList<Item> items_by_use_;
  std::vector<Stored> removed_;

  // Why the last queries went, by a hash of the key. It only explains misses.
  absl::flat_hash_map<uint64_t, MissReason> gone_;
  std::deque<uint64_t> gone_order_;

  uint64_t entry_bytes_ = 0;  // of the queries, bundles and items
  uint64_t piece_count_ = 0;
  uint64_t evicted_count_ = 0;
};

}  // namespace datacache::internal
