#include "scan/background_reads.h"

#include <absl/cleanup/cleanup.h>

#include <cassert>
#include <new>
#include <utility>

#include "base/return_if_error.h"
#include "base/sync/wait.h"

namespace datacache::internal {
namespace {

Status FileWasClosed() { return {StatusCode::kCancelled, "the file was closed"}; }

}  // namespace

Status BackgroundReads::ReadAt(uint64_t offset, std::span<std::byte> out,
                               const CallContext& context) {
  const Gate::Pass pass(gate_);
  return pass ? source_->ReadAt(offset, out, context) : FileWasClosed();
}

Status BackgroundReads::ReadMany(std::span<const ReadRequest> requests,
                                 const CallContext& context) {
  const Gate::Pass pass(gate_);
  return pass ? source_->ReadMany(requests, context) : FileWasClosed();
}

bool BackgroundReads::Submit(ThreadPool& threads, std::function<Status()> task) {
  {
    const MutexLock lock(mutex_);
    ++task_count_;
  }
  absl::Cleanup undo = [this] { OnTaskEnded({}); };
  if (!threads.Submit([this, task = std::move(task)] { Run(task); })) return false;
  std::move(undo).Cancel();
  return true;
}

void BackgroundReads::Run(const std::function<Status()>& task) {
  Status status;
  const absl::Cleanup end = [&] { OnTaskEnded(std::move(status)); };
  try {
    status = task();
  } catch (const std::bad_alloc&) {
    status = NoMemoryForPrefetch();
  } catch (...) {
    status = {StatusCode::kIoError, "the Source threw an exception during a prefetch"};
    throw;  // the thread pool counts it
  }
}

void BackgroundReads::OnTaskEnded(Status status) {
  const MutexLock lock(mutex_);
  assert(task_count_ > 0);
  if (first_error_.ok()) first_error_ = std::move(status);
  if (--task_count_ == 0) idle_.notify_all();
}

Status BackgroundReads::Await(const CallContext& context) {
  MutexLock lock(mutex_);
  const auto is_idle = [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return task_count_ == 0; };
  RETURN_IF_ERROR(WaitUntil(idle_, lock, context, is_idle));
  return std::exchange(first_error_, {});
}

void BackgroundReads::Close() {
  closing_.request_stop();
  gate_.CloseAndWait();
}

}  // namespace datacache::internal
