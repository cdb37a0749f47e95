#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <cstddef>

#include "scan/fetch/read_context.h"

namespace datacache::internal {

// Lets one read make several calls of its source at the same time, and bounds the threads that all
// reads of a cache use for that. The threads last only as long as their calls. Thread-safe.
class ParallelCalls {
 public:
  static constexpr size_t kMaxCallsPerRead = 8;

  // Does the items [first, end) of a read's work. It gets its own counters and cancellation.
  using Work = absl::FunctionRef<Status(const ReadContext& context, size_t first, size_t end)>;

  explicit ParallelCalls(size_t max_threads) : free_thread_count_(max_threads) {}

  // Divides `item_count` items evenly among the calling thread and the threads that are free, calls
  // `work` once for each share, and waits for all. It never waits for a thread: with none free, the
  // caller does all items in one call.
  //
  // The first error or exception cancels the other calls, and goes to the caller.
  Status Run(const ReadContext& context, size_t item_count, Work work);

 private:
  size_t TakeThreads(size_t wanted_count);

  std::atomic<size_t> free_thread_count_;
};

}  // namespace datacache::internal
