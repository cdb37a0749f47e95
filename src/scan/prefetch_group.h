#pragma once

#include <cstddef>
#include <memory>
#include <stop_token>
#include <utility>

#include "base/sync/gate.h"
#include "base/sync/mutex.h"
#include "base/sync/wait.h"
#include "datacache/source.h"

namespace datacache::internal {

// The prefetches of one open file, and the Source as they see it. Closing waits only for calls of
// the host's Source, not for a task that is still queued or is writing to a disk. Thread-safe.
class PrefetchGroup final : public Source {
 public:
  // `source` must last until Close returns.
  explicit PrefetchGroup(Source* source) : source_(source) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override {
    const Gate::Pass pass(gate_);
    return pass ? source_->ReadAt(offset, out, context) : Closed();
  }

  Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context) override {
    const Gate::Pass pass(gate_);
    return pass ? source_->ReadMany(requests, context) : Closed();
  }

  void OnTaskQueued() {
    const MutexLock lock(mutex_);
    ++task_count_;
  }

  void OnTaskEnded(Status status) {
    const MutexLock lock(mutex_);
    if (first_error_.ok()) first_error_ = std::move(status);
    if (--task_count_ == 0) idle_.notify_all();
  }

  Status Await(const CallContext& context) {
    MutexLock lock(mutex_);
    Status waited = WaitUntil(idle_, lock, context, [this] { return task_count_ == 0; });
    return waited.ok() ? std::exchange(first_error_, {}) : waited;
  }

  std::stop_token stop_token() const { return closing_.get_token(); }

  void Close() {
    closing_.request_stop();
    gate_.CloseAndWait();
  }

 private:
  static Status Closed() { return {StatusCode::kCancelled, "the file was closed"}; }

  Source* const source_;
  Gate gate_;
  std::stop_source closing_;
  Mutex mutex_;
  CondVar idle_;
  size_t task_count_ = 0;
  Status first_error_;
};

}  // namespace datacache::internal
