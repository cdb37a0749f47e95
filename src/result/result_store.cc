#include "result/result_store.h"

#include <algorithm>

#include "base/text.h"
#include "result/admission.h"

namespace datacache::internal {

// A query that has run through more clears than this is taken to be covered by one.
constexpr size_t kMaxPastClears = 1024;

// Holds the lock, with idle queries gone first. What was removed is freed after it is released.
class ResultStore::Locked {
 public:
  explicit Locked(ResultStore& store)
      : store_(store), lock_(store.mutex_), now_(store.clock_->Now()) {
    store_.table_.ExpireIdle(store_.options_, now_);
  }
  ~Locked() { removed_ = store_.table_.TakeRemoved(); }

  SteadyTime now() const { return now_; }

 private:
  ResultStore& store_;
  std::vector<Stored> removed_;
  const std::lock_guard<std::mutex> lock_;
  const SteadyTime now_;
};

Result<std::shared_ptr<ResultStore>> ResultStore::Open(const ResultCacheOptions& options,
                                                       std::shared_ptr<const Clock> clock) {
  if (Status valid = Validate(options); !valid.ok()) return valid;
  return std::make_shared<ResultStore>(options, std::move(clock));
}

ResultCacheOptions ResultStore::options() const {
  if (InForkedChild()) return {.enabled = false};
  const std::lock_guard lock(mutex_);
  return options_;
}

Status ResultStore::SetOptions(const ResultCacheOptions& options) {
  if (Status valid = Validate(options); !valid.ok() || InForkedChild()) return valid;
  const Locked locked(*this);
  options_ = options;
  table_.FitNewLimits(options.enabled ? options : ResultCacheOptions{.max_query_count = 0});
  return {};
}

void ResultStore::Close() { static_cast<void>(SetOptions({.enabled = false})); }

ResultStore::Stored ResultStore::FindWhole(std::string_view key, MissReason& reason) {
  const Locked locked(*this);
  Stored stored = table_.Find(key, nullptr, locked.now());
  if (!stored) reason = table_.WhyGone(key);
  return stored;
}

std::vector<ResultStore::Stored> ResultStore::FindPieces(std::string_view key,
                                                         std::span<const Dependency> partitions) {
  std::vector<Stored> pieces;
  pieces.reserve(partitions.size());
  const Locked locked(*this);
  for (const Dependency& partition : partitions)
    pieces.push_back(table_.Find(key, &partition, locked.now()));
  return pieces;
}

Status ResultStore::Put(std::string_view key, std::span<const Stored> results) {
  Status switched_off(StatusCode::kDisabled, "the cache is switched off");
  if (InForkedChild()) return switched_off;
  const Locked locked(*this);
  Status first_refusal;
  for (const Stored& stored : results) {
    const uint64_t bytes =
        ResultTable::BytesOfKey(key) + stored->OwnBytes() + stored->dependencies->bytes();
    Status refusal;
    if (!options_.enabled) {
      refusal = switched_off;
    } else if (bytes > options_.capacity_bytes) {
      refusal = {StatusCode::kTooLarge,
                 Concat("with its key and dependencies the result takes ", bytes,
                        " bytes; the whole cache has ", options_.capacity_bytes)};
    } else if (IsOvertaken(key, *stored)) {
      refusal = ClearedMeanwhile();
    } else {
      table_.Put(key, stored, options_, locked.now());
      continue;
    }
    refusal = Refuse(std::move(refusal));
    if (first_refusal.ok()) first_refusal = std::move(refusal);
  }
  return first_refusal;
}

bool ResultStore::IsOvertaken(std::string_view key, const StoredResult& result) const {
  for (auto clear = past_clears_.rbegin();
       clear != past_clears_.rend() && clear->at.event_count > result.begun.event_count; ++clear) {
    if (clear->covers(key, result)) return true;
  }
  return last_forgotten_clear_.event_count > result.begun.event_count;
}

bool ResultStore::HasOvertaken(std::string_view key, const StoredResult& result) const {
  const std::lock_guard lock(mutex_);
  return IsOvertaken(key, result);
}

Moment ResultStore::MomentAt(SteadyTime time) const {
  const std::lock_guard lock(mutex_);
  if (last_forgotten_clear_.event_count > 0 && last_forgotten_clear_.time >= time) return {0, time};
  const auto later = std::ranges::find_if(
      past_clears_, [time](const PastClear& clear) { return clear.at.time >= time; });
  return {later != past_clears_.end() ? later->at.event_count - 1 : ++event_count_, time};
}

void ResultStore::Clear(Covers covers) {
  if (InForkedChild()) return;
  const Locked locked(*this);
  table_.Clear(covers);
  past_clears_.push_back({Begin(), std::move(covers)});
  last_clear_ = past_clears_.back().at.event_count;
  if (past_clears_.size() > kMaxPastClears) {
    last_forgotten_clear_ = past_clears_.front().at;
    past_clears_.pop_front();
  }
}

Status ResultStore::Refuse(Status refusal) {
  refusals_.Add(refusal.code());
  return refusal;
}

ResultCacheStats ResultStore::stats() {
  const ResultCounts counts = counters_.Get();
  ResultCacheStats stats{.query_count = counts.query_count,
                         .versioned_query_count = counts.versioned_query_count,
                         .whole_lookup_count = counts.whole_lookup_count,
                         .whole_hit_count = counts.whole_hit_count,
                         .plan_count = counts.plan_count,
                         .plan_hit_count = counts.plan_hit_count,
                         .piece_lookup_count = counts.piece_lookup_count,
                         .piece_hit_count = counts.piece_hit_count,
                         .refusals = refusals_.Get(),
                         .compute_latency = compute_latency.Get()};
  for (const auto& [cause, count] : stats.refusals) stats.refused_count += count;
  if (InForkedChild()) return stats;
  stats.pending_bytes = pending_bytes;
  const Locked locked(*this);
  table_.AddStats(stats);
  return stats;
}

}  // namespace datacache::internal
