// The lock around a ResultTable, with the settings and the counters. Thread-safe. Stored results
// never change, so versions are compared outside the lock, and no host code runs under it.
#pragma once

#include <atomic>
#include <memory>
#include <span>

#include "base/histogram.h"
#include "base/os/clock.h"
#include "base/os/fork_guard.h"
#include "base/sync/guarded.h"
#include "base/sync/shared_counters.h"
#include "base/sync/single_flight.h"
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
      : clock_(std::move(clock)), state_(options) {}

  // In a forked child, and after Close, they say that the cache is off.
  ResultCacheOptions options() const;
  Status SetOptions(const ResultCacheOptions& options);
  void Close();

  Moment Begin() { return {++event_count_, clock_->Now()}; }
  // For a query that began on another node.
  Moment MomentAt(SteadyTime time) const { return {++event_count_, time, /*is_from_peer=*/true}; }

  // The last clear that covers such a result. It may also be a later one, if many have followed.
  Moment LastClearOf(std::string_view key, const StoredResult& result) const;
  bool HasOvertaken(std::string_view key, const StoredResult& result) const {  // a clear, that is
    return result.begun.IsBefore(LastClearOf(key, result));
  }

  // Null with the reason, or what is stored, valid or not.
  Stored FindWhole(std::string_view key, MissReason& reason);
  std::vector<Stored> FindPieces(std::string_view key, std::span<const Dependency> partitions);

  // Stores those that no clear has overtaken and that fit, and returns the first refusal.
  Status Put(std::string_view key, std::span<const Stored> results);

  // Removes the results that have one of the tags, and lets other calls in meanwhile.
  void Clear(std::span<const Tag> tags);

  // Counts a refusal, and returns it.
  Status Refuse(Status refusal);
  void Count(const ResultCounts& delta) { counters_.Add(delta); }
  ResultCacheStats stats();

  const Clock& clock() const { return *clock_; }
  bool InForkedChild() const { return fork_guard_.InChild(); }

  std::shared_ptr<PeerCaller> peers;  // set before any use; null for a cache by itself
  std::atomic<uint64_t> pending_bytes = 0;
  SingleFlight<QueryResult> computations;
  LatencyRecorder compute_latency;

 private:
  class Locked;
  struct State {
    // A query that runs through clears of more names than this may be taken to be covered by one.
    static constexpr size_t kMaxClearedTags = 14'000;

    explicit State(const ResultCacheOptions& limits) : options(limits) {}
    Moment LastClearOf(std::span<const Tag> shared_tags, const StoredResult& result) const;

    ResultCacheOptions options;
    ResultTable table;
    RecentInvalidations<Moment> clears{kMaxClearedTags};
  };

  Moment RecordClear(std::span<const Tag> tags);

  const std::shared_ptr<const Clock> clock_;
  const ForkGuard fork_guard_;
  mutable std::atomic<uint64_t> event_count_ = 0;
  SharedCounters<ResultCounts> counters_;
  ErrorCounts refusals_;
  Guarded<State> state_;
};

}  // namespace datacache::internal
