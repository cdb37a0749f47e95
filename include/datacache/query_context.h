#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "datacache/call_context.h"

namespace datacache {
namespace internal {
struct Access;
class QueryState;
}  // namespace internal

// What the reads of a file, a query or a whole cache have done. Times are summed over threads.
// Background work, such as a fill or a prefetch, is added when it finishes.
struct ReadCounters {
  uint64_t read_bytes = 0;  // given to callers

  uint64_t cache_read_bytes = 0;  // served from memory or disk, or by another reader's fetch
  uint64_t cache_read_count = 0;  // one for each block or index page that served a range
  std::chrono::nanoseconds cache_read_time{};

  uint64_t cache_write_bytes = 0;
  uint64_t cache_write_count = 0;  // blocks stored
  std::chrono::nanoseconds cache_write_time{};

  uint64_t source_read_bytes = 0;  // of the source calls that succeeded
  uint64_t source_read_count = 0;  // ranges in those calls
  std::chrono::nanoseconds source_read_time{};
  uint64_t source_error_count = 0;  // source calls that failed or threw

  uint64_t skipped_fill_count = 0;  // ranges from the source that were not stored completely
  uint64_t bypassed_bytes = 0;      // cached, but read from the source because the disk was slower

  uint64_t peer_read_bytes = 0;  // fetched from other nodes' caches instead of the source
  uint64_t peer_read_count = 0;  // blocks, or slices of blocks for a read that does not fill
  std::chrono::nanoseconds peer_read_time{};  // includes the calls that missed or failed
  uint64_t peer_error_count = 0;

  // Bytes that were fetched but not stored, by the reason. docs/hit-ratio.md has the remedies.
  uint64_t uncacheable_bytes = 0;  // the file has no version, or its name is too long
  uint64_t no_fill_bytes = 0;      // Fill::kNone, or the query had reached its fill limit
  uint64_t no_room_bytes = 0;      // the cache is off, or had no room or no memory for them
};

enum class ProfileNames { kStarRocks, kDoris };

// Formats the counters for a query's profile, with a "- Name: value" line for each.
std::string ProfileText(const ReadCounters& counters,
                        ProfileNames names = ProfileNames::kStarRocks);

// The counters, fill limit and cancellation of one query. Give it to all the files that the query
// opens, through ReadOptions::query. Thread-safe.
class QueryContext {
 public:
  // The query ends when `limits.stop` is triggered, its deadline passes, or Cancel is called.
  // Once the query has stored `max_fill_bytes`, its reads go on as with Fill::kNone.
  explicit QueryContext(const CallContext& limits = {},
                        std::optional<uint64_t> max_fill_bytes = {});
  ~QueryContext();
  QueryContext(const QueryContext&) = delete;
  QueryContext& operator=(const QueryContext&) = delete;

  // Ends the query's waits and tells its sources to stop. Its later reads fail with kCancelled.
  void Cancel();

  ReadCounters counters() const;

 private:
  friend struct internal::Access;
  std::unique_ptr<internal::QueryState> impl_;
};

}  // namespace datacache
