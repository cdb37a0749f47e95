#include "result/result_table.h"

#include <absl/cleanup/cleanup.h>

#include <cassert>

#include "base/hash.h"
#include "result/admission.h"
#include "result/heap_bytes.h"

namespace datacache::internal {

constexpr size_t kMaxGoneCount = 16384;

ResultTable::Slot ResultTable::SlotOf(const Dependency* partition) {
  return partition != nullptr ? Slot(partition->table, partition->partition) : Slot();
}

uint64_t ResultTable::BytesOfKey(std::string_view key) {
  return BytesOfAllocation(sizeof(Query)) + BytesOfText(key.size()) +
         kHashSlotBytes<decltype(queries_)::value_type>;
}

uint64_t ResultTable::BytesOfItem(const StoredResult& stored) {
  constexpr uint64_t kTreeLinkBytes = 32;
  return stored.OwnBytes() + BytesOfAllocation(kTreeLinkBytes + sizeof(Slot) + sizeof(Item));
}

uint64_t ResultTable::BytesOfBundle(const StoredResult& stored, size_t tag_count) {
  return stored.dependencies->bytes() + BytesOfAllocation(sizeof(decltype(bundles_)::value_type)) +
         kHashSlotBytes<void*> + BytesOfAllocation(tag_count * sizeof(TagIndex<Bundle>::Entry));
}

uint64_t ResultTable::BytesAlone(std::string_view key, const StoredResult& stored,
                                 size_t shared_tag_count) {
  return BytesOfKey(key) + BytesOfItem(stored) + BytesOfBundle(stored, shared_tag_count) +
         (shared_tag_count + 1) * TagIndex<Item>::kBytesPerTag;
}

ResultTable::Stored ResultTable::Find(std::string_view key, const Dependency* partition,
                                      SteadyTime now) {
  const auto query = queries_.find(key);
  if (query == queries_.end()) return nullptr;
  const auto item = query->second->items.find(SlotOf(partition));
  if (item == query->second->items.end()) return nullptr;
  Touch(item->second, now);
  return item->second.stored;
}

void ResultTable::Touch(Item& item, SteadyTime now) {
  Query& query = *item.query;
  items_by_use_.Remove(&item);
  items_by_use_.PushBack(&item);
  query.by_use.Remove(&item);
  query.by_use.PushBack(&item);
  queries_by_use_.Remove(&query);
  queries_by_use_.PushBack(&query);
  query.used_at = now;
}

MissReason ResultTable::WhyGone(std::string_view key) const {
  const auto found = gone_.find(Hash64(key, 0));
  return found != gone_.end() ? found->second : MissReason::kUnknownQuery;
}

ResultTable::Query& ResultTable::FindOrAddQuery(std::string_view key) {
  if (const auto found = queries_.find(key); found != queries_.end()) return *found->second;
  auto added = std::make_unique<Query>();
  Query& query = *added;
  query.key = std::string(key);  // with no room to spare
  queries_.emplace(query.key, std::move(added));
  queries_by_use_.PushBack(&query);
  entry_bytes_ += BytesOfKey(key);
  return query;
}

ResultTable::Bundle& ResultTable::FindOrAddBundle(const Query& query, const StoredResult& stored) {
  const std::pair key(&query, SharingKeyOf(stored));
  if (const auto found = bundles_.find(key); found != bundles_.end()) return found->second;
  const std::vector<Tag> tags = SharedTagsOf(query.key, stored);
  Bundle& bundle = bundles_[key];
  absl::Cleanup undo = [&] { bundles_.erase(key); };
  bundle.tags = std::vector<TagIndex<Bundle>::Entry>(tags.size());
  for (size_t i = 0; i < tags.size(); ++i) bundles_by_tag_.Add(bundle.tags[i], tags[i], bundle);
  std::move(undo).Cancel();
  entry_bytes_ += BytesOfBundle(stored, tags.size());
  return bundle;
}

void ResultTable::Put(std::string_view key, Stored stored, const ResultCacheOptions& limits,
                      SteadyTime now) {
  Query& query = FindOrAddQuery(key);
  const Slot slot = SlotOf(stored->partition ? &*stored->partition : nullptr);
  if (const auto old = query.items.find(slot); old != query.items.end()) {
    const auto order = [](const Moment& begun) { return std::pair(begun.time, begun.sequence); };
    if (order(old->second.stored->begun) > order(stored->begun)) return;
    Unlink(old->second);
  }

  // If memory runs out below, leave nothing behind that an invalidation could not find.
  absl::Cleanup undo = [&] {
    query.items.erase(slot);
    RemoveIfEmpty(query, MissReason::kEvicted);
  };
  Item& item = query.items[slot];
  if (const std::optional<Tag> tag = OwnTagOf(*stored)) items_by_tag_.Add(item.own_tag, *tag, item);
  item.bundle = &FindOrAddBundle(query, *stored);
  std::move(undo).Cancel();

  entry_bytes_ += BytesOfItem(*stored);
  piece_count_ += stored->partition ? 1U : 0U;
  item.stored = std::move(stored);
  item.query = &query;
  item.bundle->items.PushBack(&item);
  items_by_use_.PushBack(&item);
  query.by_use.PushBack(&item);
  Touch(item, now);
  FitCounts(query, limits);
  FitTotals(limits);
}

// Removes an item, but keeps its query even if that is now empty.
void ResultTable::Unlink(Item& item) {
  const StoredResult& stored = *removed_.emplace_back(item.stored);
  assert(entry_bytes_ >= BytesOfItem(stored) && (!stored.partition || piece_count_ > 0));
  entry_bytes_ -= BytesOfItem(stored);
  item.bundle->items.Remove(&item);
  if (item.bundle->items.empty()) {
    entry_bytes_ -= BytesOfBundle(stored, item.bundle->tags.size());
    bundles_.erase({item.query, SharingKeyOf(stored)});
  }
  piece_count_ -= stored.partition ? 1U : 0U;
  items_by_use_.Remove(&item);
  item.query->by_use.Remove(&item);
  item.query->items.erase(SlotOf(stored.partition ? &*stored.partition : nullptr));
}

void ResultTable::Remove(Item& item, MissReason reason) {
  Query& query = *item.query;
  Unlink(item);
  RemoveIfEmpty(query, reason);
}

void ResultTable::RemoveIfEmpty(Query& query, MissReason reason) {
  if (!query.items.empty()) return;
  const uint64_t hash = Hash64(query.key, 0);
  entry_bytes_ -= BytesOfKey(query.key);
  queries_by_use_.Remove(&query);
  queries_.erase(queries_.find(query.key));
  assert(!queries_.empty() || (UsedBytes() == 0 && piece_count_ == 0 && items_by_use_.empty()));

  const auto [entry, is_new] = gone_.try_emplace(hash);
  entry->second = reason;
  if (is_new) gone_order_.push_back(hash);
  if (gone_order_.size() > kMaxGoneCount) {
    gone_.erase(gone_order_.front());
    gone_order_.pop_front();
  }
}

void ResultTable::Evict(Item& item, MissReason reason) {
  ++evicted_count_;
  Remove(item, reason);
}

void ResultTable::EvictQuery(Query& query, MissReason reason) {
  for (size_t left = query.items.size(); left > 0; --left) Evict(*query.by_use.front(), reason);
}

// The indexes list their items in the order of storing, so the items from after the invalidation
// come last.
size_t ResultTable::InvalidateSome(Tag tag, const Moment& invalidation, size_t max_count) {
  const auto is_covered = [&](const Item* item) {
    return item != nullptr && item->stored->begun.IsBefore(invalidation);
  };
  for (size_t count = 0; count < max_count; ++count) {
    const Bundle* const bundle = bundles_by_tag_.First(tag);
    Item* item = bundle != nullptr ? bundle->items.front() : nullptr;
    if (!is_covered(item)) item = items_by_tag_.First(tag);
    if (!is_covered(item)) return count;
    Remove(*item, MissReason::kCleared);
  }
  return max_count;
}

void ResultTable::ExpireIdle(const ResultCacheOptions& limits, SteadyTime now) {
  while (limits.idle_expiry && !queries_by_use_.empty() &&
         now - queries_by_use_.front()->used_at >= *limits.idle_expiry) {
    EvictQuery(*queries_by_use_.front(), MissReason::kExpired);
  }
}

void ResultTable::FitNewLimits(const ResultCacheOptions& limits) {
  for (Item* item = items_by_use_.front(); item != nullptr;) {
    Item& current = *std::exchange(item, items_by_use_.Next(item));
    const QueryResult& result = *current.stored->result;
    if (!CheckSize(limits, result.row_count, result.bytes.size()).ok()) Evict(current);
  }
  for (Query* query = queries_by_use_.front(); query != nullptr;) {
    FitCounts(*std::exchange(query, queries_by_use_.Next(query)), limits);
  }
  FitTotals(limits);
}

void ResultTable::FitCounts(Query& query, const ResultCacheOptions& limits) {
  if (query.by_use.empty() || !query.by_use.front()->stored->partition) return;
  for (size_t count = query.items.size(); count > limits.max_partition_count; --count)
    Evict(*query.by_use.front());
}

void ResultTable::FitTotals(const ResultCacheOptions& limits) {
  while (queries_.size() > limits.max_query_count.value_or(UINT64_MAX))
    EvictQuery(*queries_by_use_.front(), MissReason::kEvicted);
  if (UsedBytes() <= limits.capacity_bytes + limits.elasticity_bytes) return;
  while (UsedBytes() > limits.capacity_bytes && !items_by_use_.empty())
    Evict(*items_by_use_.front());
}

void ResultTable::AddStats(ResultCacheStats& stats) const {
  stats.used_bytes = UsedBytes();
  stats.cached_query_count = queries_.size();
  stats.cached_piece_count = piece_count_;
  stats.evicted_count = evicted_count_;
}

}  // namespace datacache::internal
