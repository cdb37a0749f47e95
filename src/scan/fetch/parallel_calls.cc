#include "scan/fetch/parallel_calls.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <exception>

#include "base/os/threads.h"
#include "base/sync/shared_counters.h"

namespace datacache::internal {

Status ParallelCalls::Run(const ReadContext& context, size_t item_count, Work work) {
  if (item_count == 0) return {};
  const size_t thread_count = TakeThreads(std::min(item_count, kMaxCallsPerRead) - 1);
  if (thread_count == 0) return work(context, 0, item_count);
  const absl::Cleanup free_threads = [&] { free_thread_count_ += thread_count; };

  std::stop_source stop;
  const std::stop_callback follow_caller(context.call.stop, ForwardStop{stop});
  const CallContext call{stop.get_token(), context.call.deadline};

  SharedCounters<ReadCounters> total;
  total.Add(context.counters);
  const absl::Cleanup give_counts_to_caller = [&] { context.counters = total.Get(); };

  // Only the thread that sets `has_failed` writes the other two.
  std::atomic<bool> has_failed = false;
  Status first_error;
  std::exception_ptr first_exception;

  const size_t call_count = thread_count + 1;
  ForEachInParallel("datacache-read", call_count, call_count, [&](size_t i) {
    ReadCounters counters;
    const ReadContext own{{context.source, context.speed, call, counters, context.is_for_query},
                          context.file,
                          context.id,
                          context.account,
                          context.fill,
                          context.queue,
                          context.labels};
    Status status;
    std::exception_ptr exception;
    try {
      status = work(own, item_count * i / call_count, item_count * (i + 1) / call_count);
    } catch (...) {
      exception = std::current_exception();
    }
    total.Add(counters);
    if ((status.ok() && !exception) || has_failed.exchange(true)) return;
    first_error = std::move(status);
    first_exception = std::move(exception);
    stop.request_stop();
  });
  if (first_exception) std::rethrow_exception(first_exception);
  return first_error;
}

// Returns how many threads it could take, which may be none.
size_t ParallelCalls::TakeThreads(size_t wanted_count) {
  size_t free_count = free_thread_count_;
  for (;;) {
    const size_t count = std::min(wanted_count, free_count);
    if (count == 0 || free_thread_count_.compare_exchange_weak(free_count, free_count - count))
      return count;
  }
}

}  // namespace datacache::internal
