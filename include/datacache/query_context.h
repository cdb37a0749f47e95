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

// What the reads of a file, a query or a whole cache did. Times are summed over threads. Work done
// in the background (fills, prefetches) is added when it finishes.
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

  uint64_t skipped_fill_count = 0;  // source ranges that were not stored whole
  uint64_t bypassed_bytes = 0;      // cached, but read from the source because the disk was slower

  uint64_t peer_read_bytes = 0;  // fetched from other nodes' caches instead of the source
  uint64_t peer_read_count = 0;  // blocks, or with no fill parts of them
  std::chrono::nanoseconds peer_read_time{};  // with the calls that missed or failed
  uint64_t peer_error_count = 0;

  // Bytes that were fetched and went past the cache, by the reason.
  uint64_t uncacheable_bytes = 0;  // the file has no version, or a name past the limit
  uint64_t no_fill_bytes = 0;      // Fill::kNone, or the query had reached its fill limit
  uint64_t no_room_bytes = 0;      // the cache is off, or no disk took them
};

enum class ProfileNames { kStarRocks, kDoris };

// A "- Name: value" line for each counter, for a query's profile.
std::string ProfileText(const ReadCounters& counters,
                        ProfileNames names = ProfileNames::kStarRocks);

// What the files and threads of one query share: its counters, fill limit and cancellation.
// Thread-safe.
class QueryContext {
 public:
  // The query ends when `limits.stop` is triggered, its deadline passes, or Cancel is called.
  // Once it has filled `max_fill_bytes`, it goes on as with Fill::kNone.
  explicit QueryContext(const CallContext& limits = {},
                        std::optional<uint64_t> max_fill_bytes = {});
  ~QueryContext();
  QueryContext(const QueryContext&) = delete;
  QueryContext& operator=(const QueryContext&) = delete;

  // The query's waits end, its sources are told to stop, and its later reads give kCancelled.
  void Cancel();

  ReadCounters counters() const;

 private:
  friend struct internal::Access;
  std::unique_ptr<internal::QueryState> impl_;
};

}  // namespace datacache
