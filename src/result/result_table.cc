#include "result/result_table.h"

#include "base/hash.h"
#include "result/admission.h"

namespace datacache::internal {

constexpr size_t kMaxGoneCount = 16384;

ResultTable::Slot ResultTable::SlotOf(const Dependency* partition) {
  return partition != nullptr ? Slot(partition->table, partition->partition) : Slot();
}

uint64_t ResultTable::BytesOfKey(std::string_view key) { return sizeof(Query) + 64 + key.size(); }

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

void ResultTable::Put(std::string_view key, Stored stored, const ResultCacheOptions& limits,
                      SteadyTime now) {
  auto found = queries_.find(key);
  if (found == queries_.end()) {
    auto query = std::make_unique<Query>();
    query->key = key;
    const std::string_view own_key = query->key;
    found = queries_.emplace(own_key, std::move(query)).first;
    queries_by_use_.PushBack(found->second.get());
    used_bytes_ += BytesOfKey(key);
  }
  Query& query = *found->second;
  const Slot slot = SlotOf(stored->partition ? &*stored->partition : nullptr);
  if (const auto old = query.items.find(slot); old != query.items.end()) {
    const auto order = [](const Moment& begun) { return std::pair(begun.time, begun.event_count); };
    if (order(old->second.stored->begun) > order(stored->begun)) return;
    Unlink(old->second);
  }

  uint64_t& sharer_count = sharer_counts_[stored->dependencies.get()];
  Item& item = query.items[slot];
  used_bytes_ += stored->OwnBytes() + (sharer_count++ == 0 ? stored->dependencies->bytes() : 0);
  piece_count_ += stored->partition ? 1U : 0U;
  item.stored = std::move(stored);
  item.query = &query;
  items_by_use_.PushBack(&item);
  query.by_use.PushBack(&item);
  Touch(item, now);
  FitCounts(query, limits);
  FitTotals(limits);
}

// Leaves its query, even if that is then empty.
void ResultTable::Unlink(Item& item) {
  const StoredResult& stored = *removed_.emplace_back(item.stored);
  used_bytes_ -= stored.OwnBytes();
  if (const auto sharers = sharer_counts_.find(stored.dependencies.get()); --sharers->second == 0) {
    sharer_counts_.erase(sharers);
    used_bytes_ -= stored.dependencies->bytes();
  }
  piece_count_ -= stored.partition ? 1U : 0U;
  items_by_use_.Remove(&item);
  item.query->by_use.Remove(&item);
  item.query->items.erase(SlotOf(stored.partition ? &*stored.partition : nullptr));
}

void ResultTable::Remove(Item& item, MissReason reason) {
  Query& query = *item.query;
  Unlink(item);
  if (!query.items.empty()) return;
  const uint64_t hash = Hash64(query.key, 0);
  used_bytes_ -= BytesOfKey(query.key);
  queries_by_use_.Remove(&query);
  queries_.erase(queries_.find(query.key));

  if (gone_.insert_or_assign(hash, reason).second) gone_order_.push_back(hash);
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

void ResultTable::Clear(Covers covers) {
  for (Item* item = items_by_use_.front(); item != nullptr;) {
    Item& current = *std::exchange(item, items_by_use_.Next(item));
    if (covers(current.query->key, *current.stored)) Remove(current, MissReason::kCleared);
  }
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
  if (used_bytes_ <= limits.capacity_bytes + limits.elasticity_bytes) return;
  while (used_bytes_ > limits.capacity_bytes && !items_by_use_.empty())
    Evict(*items_by_use_.front());
}

void ResultTable::AddStats(ResultCacheStats& stats) const {
  stats.used_bytes = used_bytes_;
  stats.cached_query_count = queries_.size();
  stats.cached_piece_count = piece_count_;
  stats.evicted_count = evicted_count_;
}

}  // namespace datacache::internal
