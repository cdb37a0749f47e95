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

// All the partitions that a table had when a query was planned, read or not. Their versions count
// too, since a planner may have passed one over for its statistics.
struct PartitionSet {
  std::string table{};
  std::vector<std::pair<std::string, Version>> partitions{};
};

// What one query does differently.
struct ResultOptions {
  std::optional<bool> use_whole_results{};  // unset: the cache's default
  std::optional<bool> use_partition_results{};
  bool deterministic = true;  // false: never served, stored or shared

  // For a host without snapshots: lists the query's dependencies again. It is called once a result
  // is complete, which is kept or shared only if they have not changed. What it refers to must last
  // until then.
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
  // For kChanged and kUnversioned: a dependency that differs, is new, is gone, or has no version.
  std::string table{};
  std::string partition{};
};

// A table as it is now. Renaming it, or anything else that changes what its name means, must change
// `version`, and queries must list that as a dependency.
struct TableState {
  Version version{};
  std::vector<std::pair<std::string, Version>> partitions{};  // all of them
};

// Collects a result as it is produced. Nothing is visible before Commit, and nothing ever if it is
// destroyed first. Move-only, and for one thread at a time. It may outlive its cache.
class ResultWriter {
 public:
  ResultWriter(ResultWriter&&) noexcept;
  ResultWriter& operator=(ResultWriter&&) noexcept;
  ~ResultWriter();

  // After a refusal the bytes are freed, and every later call repeats it.
  Status Append(std::string_view bytes, uint64_t row_count);
  Status Commit();  // blocks as ResultCache::Insert does

 private:
  friend struct internal::Access;
  explicit ResultWriter(std::unique_ptr<internal::PendingResult> impl);
  std::unique_ptr<internal::PendingResult> impl_;
};

// One run of a query that is answered partition by partition. Indexes are into the list that it was
// planned with. Move-only, and for one thread at a time. It may outlive its cache.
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

  // One for each partition, in order; null where it is still to be computed. Valid while this plan
  // is.
  std::span<const std::shared_ptr<const QueryResult>> pieces() const;
  std::vector<Range> missing() const;  // the runs of nulls

  // Sets a missing piece, which may be empty. OK: Commit will store it. A refusal says why not, and
  // the piece is set all the same.
  Status Put(size_t index, QueryResult piece);

  // Stores the accepted pieces, and blocks as ResultCache::Insert does. An error says why some were
  // left out after all.
  Status Commit();

 private:
  friend struct internal::Access;
  explicit PartitionPlan(std::unique_ptr<internal::PendingPieces> impl);
  std::unique_ptr<internal::PendingPieces> impl_;
};

enum class ResultMode { kNone, kWhole, kPartitions };

// docs/result-cache.md gives Doris's name for each.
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
  uint64_t evicted_count = 0;  // results and pieces, also for being idle

  uint64_t used_bytes = 0;     // with keys and dependencies
  uint64_t pending_bytes = 0;  // in writers
  uint64_t cached_query_count = 0;
  uint64_t cached_piece_count = 0;

  std::map<StatusCode, uint64_t> refusals{};  // refused_count, by cause
  LatencyHistogram compute_latency{};         // of GetOrCompute's functions
};

// Results in memory, served only for an equal key and an equal set of versions. Thread-safe.
// GetOrCompute blocks on another caller's computation. In a cluster each lookup and insert also
// blocks for up to the peer time-out, and GetOrCompute for three, or until its context ends.
// Callbacks run on the calling thread, and their exceptions pass.
//
// A result that is not kept gets one of kDisabled, kNonDeterministic, kUnversioned, kTooRecent,
// kTooLarge, kNoSpace (writers hold too much), kSourceChanged (by the recheck) or kCancelled (an
// invalidation overtook it), or else the recheck's or the transport's own error.
class ResultCache {
 public:
  static Result<std::unique_ptr<ResultCache>> Open(ResultCacheOptions options = {});
  ~ResultCache();
  ResultCache(const ResultCache&) = delete;
  ResultCache& operator=(const ResultCache&) = delete;

  // Whole if all the data has settled, else partitions. A query that cannot be split passes none.
  ResultMode ChooseMode(std::span<const Dependency> partitions, std::span<const Dependency> others,
                        const ResultOptions& options = {});

  // ---- Whole results. `read` holds the versions from before the query began.

  ResultLookup Lookup(const QueryKey& key, std::span<const Dependency> current,
                      const ResultOptions& options = {});
  Status Insert(const QueryKey& key, std::span<const Dependency> read, QueryResult result,
                const ResultOptions& options = {});
  ResultWriter BeginInsert(const QueryKey& key, std::span<const Dependency> read,
                           const ResultOptions& options = {});

  // Callers share a computation only when key and versions are equal. `compute` reads the versions
  // in `current`. Its result is returned even if it is not kept; its error goes to its own caller
  // alone. It must not ask for the same key.
  Result<std::shared_ptr<const QueryResult>> GetOrCompute(
      const QueryKey& key, std::span<const Dependency> current,
      const std::function<Result<QueryResult>()>& compute, const CallContext& context = {},
      const ResultOptions& options = {});

  // A lookup before planning. `describe` is called for each table of the stored result, with what
  // was read of it; an error, as for a table that is gone, is a miss. It hits if those versions are
  // the same and no other partition has come, gone or changed. Checking privileges is up to the
  // host.
  using Describe = std::function<Result<TableState>(const std::string& table,
                                                    std::span<const Dependency> remembered)>;
  ResultLookup LookupUnplanned(const QueryKey& key, const Describe& describe,
                               const ResultOptions& options = {});

  // ---- Partition results

  // `key` is the query without its range of partitions, each of which it must read whole. `others`
  // is what every piece depends on, such as a joined table.
  PartitionPlan PlanPartitions(const QueryKey& key, std::span<const Dependency> partitions,
                               std::span<const Dependency> others = {},
                               const ResultOptions& options = {});

  // ---- Management. Validity never needs these, and they act on this node alone. Each also voids
  // the writers, plans and GetOrCompute calls that it covers and that have begun. Insert cannot
  // know when its query began.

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
