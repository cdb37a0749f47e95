// The ResultCache from the inside: a ResultTable under a mutex, with the options, the recent
// invalidations and the counters. Thread-safe.
//
// Stored results are immutable, so callers compare versions outside the mutex. No host code runs,
// and no other lock is taken, under the mutex.
//
// Invariant: once Invalidate has recorded its tags, Put refuses every result that they cover and
// whose query began earlier.
#pragma once

#include <atomic>
#include <memory>
#include <span>

#include "base/os/clock.h"
#include "base/os/fork_guard.h"
#include "base/sync/histogram.h"
#include "base/sync/mutex.h"
#include "base/sync/shared_counters.h"
#include "base/sync/single_flight.h"
#include "model/invalidation_feed.h"
#include "model/peer_caller.h"
#include "model/recent_invalidations.h"
#include "result/result_table.h"

namespace datacache::internal {

// The part of ResultCacheStats that calls add to.
struct ResultCounts {
  uint64_t query_count = 0;
  uint64_t versioned_query_count = 0;
  uint64_t whole_lookup_count = 0;
  uint64_t whole_hit_count = 0;
  uint64_t plan_count = 0;
  uint64_t plan_hit_count = 0;
  uint64_t piece_lookup_count = 0;
  uint64_t piece_hit_count = 0;
};

class ResultStore {
 public:
  using Stored = ResultTable::Stored;

  static Result<std::shared_ptr<ResultStore>> Open(const ResultCacheOptions& options,
                                                   std::shared_ptr<const Clock> clock);
  ResultStore(const ResultCacheOptions& options, std::shared_ptr<const Clock> clock)
      : clock_(std::move(clock)), options_(options) {}

  // In a forked child, and after Close, options() says that the cache is off.
  ResultCacheOptions options() const;
  Status SetOptions(const ResultCacheOptions& options);
  void Close();

  Moment Begin() {
    if (feed) feed->CatchUp();
    return {++sequence_, clock_->Now()};
  }
  // Returns the Moment of a query that began at `time` on another node.
  Moment MomentAt(SteadyTime time) const { return {++sequence_, time, /*is_from_peer=*/true}; }

  // Returns the last invalidation that covers such a result. If many invalidations have followed
  // it, this may return a later one.
  Moment LastInvalidationOf(std::string_view key, const StoredResult& result) const;
  bool IsStale(std::string_view key, const StoredResult& result) const {
    return result.begun.IsBefore(LastInvalidationOf(key, result));
  }

  // These return what is stored, without checking its versions. If nothing is, FindWhole returns
  // null and sets `reason`.
  Stored FindWhole(std::string_view key, MissReason& reason);
  std::vector<Stored> FindPieces(std::string_view key, std::span<const Dependency> partitions);

  // Stores the results that are not stale and that fit. Returns the first refusal.
  Status Put(std::string_view key, std::span<const Stored> results);

  // Removes the results that have one of the tags. It works in steps, and lets other calls take the
  // mutex in between.
  void Invalidate(std::span<const Tag> tags);

  // Counts a refusal, and returns it.
  Status Refuse(Status refusal);
  void Count(const ResultCounts& delta) { counters_.Add(delta); }
  ResultCacheStats stats();

  const Clock& clock() const { return *clock_; }
  bool InForkedChild() const { return fork_guard_.InChild(); }

  std::shared_ptr<InvalidationFeed> feed;  // set before any use; null unless the cache is shared
  std::shared_ptr<PeerCaller> peers;       // set before any use; null for a cache by itself
  std::atomic<uint64_t> pending_bytes = 0;
  SingleFlight<QueryResult> computations;
  LatencyRecorder compute_latency;

 private:
  class Locked;

  // A query that runs through invalidations of more tags than this may be taken for stale.
  static constexpr size_t kMaxRememberedTags = 14'000;

  Moment LastInvalidationOfTags(std::span<const Tag> shared_tags, const StoredResult& result) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Moment RecordInvalidation(std::span<const Tag> tags);

  const std::shared_ptr<const Clock> clock_;
  const ForkGuard fork_guard_;
  mutable std::atomic<uint64_t> sequence_ = 0;
  SharedCounters<ResultCounts> counters_;
  ErrorCounts refusals_;

  mutable Mutex mutex_;
  ResultCacheOptions options_ ABSL_GUARDED_BY(mutex_);
  ResultTable table_ ABSL_GUARDED_BY(mutex_);
  RecentInvalidations<Moment> invalidations_ ABSL_GUARDED_BY(mutex_){kMaxRememberedTags};
};

}  // namespace datacache::internal
