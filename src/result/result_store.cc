#include "result/result_store.h"

#include <algorithm>

#include "base/return_if_error.h"
#include "base/text.h"
#include "result/admission.h"

namespace datacache::internal {

// A clear removes this many results at a time under the lock.
constexpr size_t kResultsPerStep = 256;

// Holds the lock, with idle queries gone first. What was removed is freed after it is released.
class ResultStore::Locked {
 public:
  // Each step of a long task lets the calls that wait go first.
  explicit Locked(ResultStore& store, bool is_step = false)
      : state_(is_step ? store.state_.LockAfterOthers() : store.state_.Lock()),
        now_(store.clock_->Now()) {
    state_->table.ExpireIdle(state_->options, now_);
  }
  ~Locked() { removed_ = state_->table.TakeRemoved(); }

  State* operator->() const { return &*state_; }
  SteadyTime now() const { return now_; }

 private:
  std::vector<Stored> removed_;
  const Guarded<State>::Locked state_;
  const SteadyTime now_;
};

Result<std::shared_ptr<ResultStore>> ResultStore::Open(const ResultCacheOptions& options,
                                                       std::shared_ptr<const Clock> clock) {
  RETURN_IF_ERROR(Validate(options));
  return std::make_shared<ResultStore>(options, std::move(clock));
}

ResultCacheOptions ResultStore::options() const {
  if (InForkedChild()) return {.enabled = false};
  return state_.Lock()->options;
}

Status ResultStore::SetOptions(const ResultCacheOptions& options) {
  if (Status valid = Validate(options); !valid.ok() || InForkedChild()) return valid;
  const Locked locked(*this);
  locked->options = options;
  locked->table.FitNewLimits(options.enabled ? options : ResultCacheOptions{.max_query_count = 0});
  return {};
}

void ResultStore::Close() { static_cast<void>(SetOptions({.enabled = false})); }

ResultStore::Stored ResultStore::FindWhole(std::string_view key, MissReason& reason) {
  const Locked locked(*this);
  Stored stored = locked->table.Find(key, nullptr, locked.now());
  if (!stored) reason = locked->table.WhyGone(key);
  return stored;
}

std::vector<ResultStore::Stored> ResultStore::FindPieces(std::string_view key,
                                                         std::span<const Dependency> partitions) {
  std::vector<Stored> pieces;
  pieces.reserve(partitions.size());
  const Locked locked(*this);
  for (const Dependency& partition : partitions)
    pieces.push_back(locked->table.Find(key, &partition, locked.now()));
  return pieces;
}

Status ResultStore::Put(std::string_view key, std::span<const Stored> results) {
  Status switched_off(StatusCode::kDisabled, "the cache is switched off");
  if (InForkedChild()) return switched_off;
  std::vector<Tag> tags;
  std::optional<SharingKey> tags_of;
  const Locked locked(*this);
  const ResultCacheOptions& limits = locked->options;
  Status first_refusal;
  for (const Stored& stored : results) {
    if (const SharingKey sharing = SharingKeyOf(*stored);
        std::exchange(tags_of, sharing) != sharing)
      tags = SharedTagsOf(key, *stored);
    const uint64_t bytes = ResultTable::BytesAlone(key, *stored, tags.size());
    Status refusal;
    if (!limits.enabled) {
      refusal = switched_off;
    } else if (bytes > limits.capacity_bytes) {
      refusal = {StatusCode::kTooLarge,
                 Concat("with its key and dependencies the result takes ", bytes,
                        " bytes; the whole cache has ", limits.capacity_bytes)};
    } else if (stored->begun.IsBefore(locked->LastClearOf(tags, *stored))) {
      refusal = ClearedMeanwhile();
    } else {
      locked->table.Put(key, stored, limits, locked.now());
      continue;
    }
    refusal = Refuse(std::move(refusal));
    if (first_refusal.ok()) first_refusal = std::move(refusal);
  }
  return first_refusal;
}

Moment ResultStore::State::LastClearOf(std::span<const Tag> shared_tags,
                                       const StoredResult& result) const {
  const std::optional<Tag> own_tag = OwnTagOf(result);
  Moment last = own_tag ? clears.LastOf(*own_tag) : Moment();
  for (const Tag tag : shared_tags) last = std::max(last, clears.LastOf(tag));
  return last;
}

Moment ResultStore::LastClearOf(std::string_view key, const StoredResult& result) const {
  const std::vector<Tag> tags = SharedTagsOf(key, result);
  return state_.Lock()->LastClearOf(tags, result);
}

Moment ResultStore::RecordClear(std::span<const Tag> tags) {
  const auto state = state_.Lock();
  const Moment now = Begin();
  for (const Tag tag : tags) state->clears.Add(tag, now);
  return now;
}

// The first record keeps out the queries that are running. The second covers those that began
// meanwhile, which may have found a result that was still to go.
void ResultStore::Clear(std::span<const Tag> tags) {
  if (InForkedChild()) return;
  const Moment clear = RecordClear(tags);
  for (const Tag tag : tags) {
    while (Locked(*this, /*is_step=*/true)->table.ClearSome(tag, clear, kResultsPerStep) ==
           kResultsPerStep) {
    }
  }
  RecordClear(tags);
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
  locked->table.AddStats(stats);
  return stats;
}

}  // namespace datacache::internal
