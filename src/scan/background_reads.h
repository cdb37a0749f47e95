#pragma once

#include <cstddef>
#include <functional>
#include <stop_token>

#include "base/os/threads.h"
#include "base/sync/gate.h"
#include "base/sync/mutex.h"
#include "datacache/source.h"

namespace datacache::internal {

// The background tasks of one open file: its prefetches, read-ahead and probes. The tasks read
// through this object instead of the host's Source. That lets Close wait only for the calls that
// are inside the Source, and not for a task that is still queued or is writing to a disk.
//
// Thread-safe; its lock is a leaf.
class BackgroundReads final : public Source {
 public:
  // `source` must last until Close returns.
  explicit BackgroundReads(Source* source) : source_(source) {}

  // These fail with kCancelled once the file is closed.
  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override;
  Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context) override;

  // Queues a task, which must keep this object alive. Returns false if the pool does not take it.
  bool Submit(ThreadPool& threads, std::function<Status()> task);

  // Blocks until no task is left. Returns the first error of a task since the last call.
  Status Await(const CallContext& context);

  // Triggers stop_token(), and waits for the calls that are inside the host's Source.
  void Close();
  std::stop_token stop_token() const { return closing_.get_token(); }

 private:
  void Run(const std::function<Status()>& task);
  void OnTaskEnded(Status status);

  Source* const source_;
  Gate gate_;
  std::stop_source closing_;

  Mutex mutex_;
  CondVar idle_;
  size_t task_count_ ABSL_GUARDED_BY(mutex_) = 0;  // queued or running
  Status first_error_ ABSL_GUARDED_BY(mutex_);
};

// The outcome of a prefetch that could not get memory. The message is short enough to need none.
inline Status NoMemoryForPrefetch() { return {StatusCode::kBusy, "out of memory"}; }

}  // namespace datacache::internal
