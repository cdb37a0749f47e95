#include "result/result_store.h"

#include <algorithm>

#include "base/return_if_error.h"
#include "base/text.h"
#include "result/admission.h"

namespace datacache::internal {

// An invalidation removes this many results each time it holds the mutex.
constexpr size_t kResultsPerStep = 256;

// Holds the store's mutex for one use of the table. It first expires the idle queries. The results
// that were removed are freed after the mutex is released.
class ABSL_SCOPED_LOCKABLE ResultStore::Locked {
 public:
  // `is_step` is for each step of a long task, and lets the calls that are waiting go first.
  explicit Locked(ResultStore& store, bool is_step = false)
      ABSL_EXCLUSIVE_LOCK_FUNCTION(store.mutex_)
      : store_(store),
        lock_(is_step ? MutexLock(store.mutex_, kAfterWaiters) : MutexLock(store.mutex_)),
        now_(store.clock_->Now()) {
    store.table_.ExpireIdle(store.options_, now_);
  }
  ~Locked() ABSL_UNLOCK_FUNCTION() { removed_ = store_.table_.TakeRemoved(); }

  SteadyTime now() const { return now_; }

 private:
  ResultStore& store_;
  std::vector<Stored> removed_;  // declared before lock_, so that it is destroyed after lock_
  const MutexLock lock_;
  const SteadyTime now_;
};

Result<std::shared_ptr<ResultStore>> ResultStore::Open(const ResultCacheOptions& options,
                                                       std::shared_ptr<const Clock> clock) {
  RETURN_IF_ERROR(Validate(options));
  return std::make_shared<ResultStore>(options, std::move(clock));
}

ResultCacheOptions ResultStore::options() const {
  if (InForkedChild()) return {.enabled = false};
  const MutexLock lock(mutex_);
  return options_;
}

Status ResultStore::SetOptions(const ResultCacheOptions& options) {
  RETURN_IF_ERROR(Validate(options));
  if (InForkedChild()) return {};
  const Locked locked(*this);
  options_ = options;
  table_.FitNewLimits(options.enabled ? options : ResultCacheOptions{.max_query_count = 0});
  return {};
}

void ResultStore::Close() { static_cast<void>(SetOptions({.enabled = false})); }

ResultStore::Stored ResultStore::FindWhole(std::string_view key, MissReason& reason) {
  if (feed) feed->CatchUp();
  const Locked locked(*this);
  Stored stored = table_.Find(key, nullptr, locked.now());
  if (!stored) reason = table_.WhyGone(key);
  return stored;
}

std::vector<ResultStore::Stored> ResultStore::FindPieces(std::string_view key,
                                                         std::span<const Dependency> partitions) {
  if (feed) feed->CatchUp();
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
  std::vector<Tag> tags;
  std::optional<SharingKey> tags_of;
  const Locked locked(*this);
  const ResultCacheOptions& limits = options_;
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
    } else if (stored->begun.IsBefore(LastInvalidationOfTags(tags, *stored))) {
      refusal = InvalidatedMeanwhile();
    } else {
      table_.Put(key, stored, limits, locked.now());
      continue;
    }
    refusal = Refuse(std::move(refusal));
    if (first_refusal.ok()) first_refusal = std::move(refusal);
  }
  return first_refusal;
}

Moment ResultStore::LastInvalidationOfTags(std::span<const Tag> shared_tags,
                                           const StoredResult& result) const {
  const std::optional<Tag> own_tag = OwnTagOf(result);
  Moment last = own_tag ? invalidations_.LastOf(*own_tag) : Moment();
  for (const Tag tag : shared_tags) last = std::max(last, invalidations_.LastOf(tag));
  return last;
}

Moment ResultStore::LastInvalidationOf(std::string_view key, const StoredResult& result) const {
  const std::vector<Tag> tags = SharedTagsOf(key, result);
  const MutexLock lock(mutex_);
  return LastInvalidationOfTags(tags, result);
}

Moment ResultStore::RecordInvalidation(std::span<const Tag> tags) {
  const MutexLock lock(mutex_);
  const Moment now = {++sequence_, clock_->Now()};
  for (const Tag tag : tags) invalidations_.Add(tag, now);
  return now;
}

// The invalidation is recorded twice. The first record keeps running queries from storing their
// results. The second does the same for queries that began during the removal, since they may have
// read a result that was still to be removed.
void ResultStore::Invalidate(std::span<const Tag> tags) {
  if (InForkedChild()) return;
  const Moment invalidation = RecordInvalidation(tags);
  for (const Tag tag : tags) {
    for (size_t count = kResultsPerStep; count == kResultsPerStep;) {
      const Locked locked(*this, /*is_step=*/true);
      count = table_.InvalidateSome(tag, invalidation, kResultsPerStep);
    }
  }
  RecordInvalidation(tags);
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
