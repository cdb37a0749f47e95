#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "datacache/call_context.h"
#include "datacache/latency.h"
#include "datacache/options.h"
#include "datacache/query_result.h"
#include "datacache/status.h"

namespace datacache {
namespace internal {
struct Access;
struct PendingPieces;
struct PendingResult;
class ResultStore;
}  // namespace internal

// All the partitions that a table had when a query was planned, whether the query read them or not.
// The versions of the unread partitions count too, because the planner may have skipped a partition
// on account of its statistics.
struct PartitionSet {
  std::string table{};
  std::vector<std::pair<std::string, Version>> partitions{};
};

// Options for one query.
struct ResultOptions {
  std::optional<bool> use_whole_results{};  // unset: the cache's default
  std::optional<bool> use_partition_results{};
  bool deterministic = true;  // false: never served, stored or shared

  // For a host without snapshots: lists the query's dependencies again. The cache calls it when a
  // result is complete, and stores or shares the result only if the dependencies have not changed.
  // Anything that the function refers to must last until then.
  std::function<Result<std::vector<Dependency>>()> recheck{};

  // Lets LookupUnplanned hit for a query that read only some partitions of these tables.
  std::vector<PartitionSet> partition_sets{};
};

enum class MissReason {
  kNone,  // a hit
  kUnknownQuery,
  kChanged,
  kExpired,
  kEvicted,
  kCleared,
  kUnversioned,
  kNonDeterministic,
  kDisabled,
  kUnreachable,  // the node that owns the query did not answer
};

struct ResultLookup {
  std::shared_ptr<const QueryResult> result{};  // null on a miss; shared, not copied
  MissReason reason = MissReason::kNone;
  // For kChanged and kUnversioned, these name a dependency that differs, is new, is gone or has no
  // version.
  std::string table{};
  std::string partition{};
};

// The present state of a table. `version` must change when the table is renamed, or when anything
// else changes what its name refers to. Queries must list that version as a dependency.
struct TableState {
  Version version{};
  std::vector<std::pair<std::string, Version>> partitions{};  // all of them
};

// Collects a result while it is produced. The result becomes visible at Commit, and is discarded if
// the writer is destroyed before that. Move-only, and for one thread at a time. It may outlive its
// cache.
class ResultWriter {
 public:
  ResultWriter(ResultWriter&&) noexcept;
  ResultWriter& operator=(ResultWriter&&) noexcept;
  ~ResultWriter();

  // If the result is refused, its bytes are freed, and every later call returns the same refusal.
  Status Append(std::string_view bytes, uint64_t row_count);
  Status Commit();  // blocks as ResultCache::Insert does

 private:
  friend struct internal::Access;
  explicit ResultWriter(std::unique_ptr<internal::PendingResult> impl);
  std::unique_ptr<internal::PendingResult> impl_;
};

// One run of a query that is answered partition by partition. A "piece" is the query's result for
// one partition. Indexes refer to the list of partitions that was passed to PlanPartitions.
// Move-only, and for one thread at a time. It may outlive its cache.
class PartitionPlan {
 public:
  struct Range {
    size_t begin = 0;
    size_t end = 0;  // exclusive
    bool operator==(const Range&) const = default;
  };

  PartitionPlan(PartitionPlan&&) noexcept;
  PartitionPlan& operator=(PartitionPlan&&) noexcept;
  ~PartitionPlan();

  // Returns one piece for each partition, in order. A null piece is still to be computed. The span
  // is valid for as long as this plan.
  std::span<const std::shared_ptr<const QueryResult>> pieces() const;
  std::vector<Range> missing() const;  // the runs of pieces that are still null

  // Sets a missing piece, which may be empty. OK means that Commit will store it. A refusal says
  // why Commit will not, but the piece appears in pieces() either way.
  Status Put(size_t index, QueryResult piece);

  // Stores the pieces that Put accepted, and blocks as ResultCache::Insert does. An error says why
  // some of them were not stored after all.
  Status Commit();

 private:
  friend struct internal::Access;
  explicit PartitionPlan(std::unique_ptr<internal::PendingPieces> impl);
  std::unique_ptr<internal::PendingPieces> impl_;
};

enum class ResultMode { kNone, kWhole, kPartitions };

// docs/result-cache.md gives Doris's name for each counter.
struct ResultCacheStats {
  uint64_t query_count = 0;            // lookups and plans, and queries that no mode fits
  uint64_t versioned_query_count = 0;  // those whose dependencies all had versions
  uint64_t whole_lookup_count = 0;
  uint64_t whole_hit_count = 0;
  uint64_t plan_count = 0;
  uint64_t plan_hit_count = 0;  // plans with at least one cached piece
  uint64_t piece_lookup_count = 0;
  uint64_t piece_hit_count = 0;
  uint64_t refused_count = 0;
  uint64_t evicted_count = 0;  // results and pieces, including those that expired as idle

  uint64_t used_bytes = 0;     // with keys and dependencies
  uint64_t pending_bytes = 0;  // held by unfinished ResultWriters
  uint64_t cached_query_count = 0;
  uint64_t cached_piece_count = 0;

  std::map<StatusCode, uint64_t> refusals{};  // refused_count, by cause
  LatencyHistogram compute_latency{};         // how long GetOrCompute's functions took
};

// Keeps query results in memory, and serves one only for an equal key and an equal set of versions.
//
// Thread-safe. GetOrCompute may block on another caller's computation. In a cluster, each lookup
// and insert also blocks for up to the peer time-out. GetOrCompute blocks for up to three of those,
// or until its context ends. Callbacks run on the calling thread, and their exceptions pass
// through.
//
// A result that is not stored is refused with one of these codes:
// - kDisabled, kNonDeterministic, kUnversioned, kTooRecent or kTooLarge;
// - kNoSpace, if unfinished writers hold too much memory;
// - kSourceChanged, if the recheck found other versions;
// - kCancelled, if an invalidation covered it while its query ran;
// - the recheck's or the transport's own error.
class ResultCache {
 public:
  static Result<std::unique_ptr<ResultCache>> Open(ResultCacheOptions options = {});
  ~ResultCache();
  ResultCache(const ResultCache&) = delete;
  ResultCache& operator=(const ResultCache&) = delete;

  // Says how to cache a query: as a whole result if all its data has settled, or else by partition
  // if `others` have settled. For a query that cannot be split by partition, pass everything in
  // `others`.
  ResultMode ChooseMode(std::span<const Dependency> partitions, std::span<const Dependency> others,
                        const ResultOptions& options = {});

  // ---- Whole results. `read` holds the versions from before the query began.

  ResultLookup Lookup(const QueryKey& key, std::span<const Dependency> current,
                      const ResultOptions& options = {});
  Status Insert(const QueryKey& key, std::span<const Dependency> read, QueryResult result,
                const ResultOptions& options = {});
  ResultWriter BeginInsert(const QueryKey& key, std::span<const Dependency> read,
                           const ResultOptions& options = {});

  // Returns the cached result, or calls `compute` on this thread and stores its result. `compute`
  // must read the versions in `current`, and must not ask for the same key. Concurrent callers
  // share a computation only if their keys and versions are equal. A computed result is returned
  // even if it is not stored. An error goes only to the caller whose `compute` failed.
  Result<std::shared_ptr<const QueryResult>> GetOrCompute(
      const QueryKey& key, std::span<const Dependency> current,
      const std::function<Result<QueryResult>()>& compute, const CallContext& context = {},
      const ResultOptions& options = {});

  // Looks up a query before it is planned. The cache calls `describe` for each table of the stored
  // result, with the dependencies that it remembers of that table. The lookup hits if those
  // versions are unchanged, and no other partition has been added, removed or changed. An error
  // from `describe`, as for a table that is gone, is a miss. The host must check privileges itself.
  using Describe = std::function<Result<TableState>(const std::string& table,
                                                    std::span<const Dependency> remembered)>;
  ResultLookup LookupUnplanned(const QueryKey& key, const Describe& describe,
                               const ResultOptions& options = {});

  // ---- Partition results

  // Finds the cached pieces of a query. `key` is the query without its range of partitions, and the
  // query must read each of `partitions` whole. `others` is what every piece depends on, such as a
  // joined table.
  PartitionPlan PlanPartitions(const QueryKey& key, std::span<const Dependency> partitions,
                               std::span<const Dependency> others = {},
                               const ResultOptions& options = {});

  // ---- Management
  //
  // Correctness never depends on these invalidations, and they act on this node alone. Each also
  // keeps the running writers, plans and GetOrCompute calls that it covers from storing their
  // results. It cannot do that for Insert, which does not know when its query began.

  void InvalidateQuery(const QueryKey& key);
  void InvalidateTable(std::string_view table);
  void InvalidatePartition(std::string_view table, std::string_view partition);  // empty: all
  void InvalidateUser(std::string_view user);
  void Clear();

  Status SetOptions(const ResultCacheOptions& options);  // evicts down to the new limits
  ResultCacheOptions options() const;
  ResultCacheStats stats() const;

 private:
  friend struct internal::Access;
  explicit ResultCache(std::shared_ptr<internal::ResultStore> impl);
  std::shared_ptr<internal::ResultStore> impl_;
};

}  // namespace datacache
