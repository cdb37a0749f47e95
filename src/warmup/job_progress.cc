#include "warmup/job_progress.h"

#include <cassert>

namespace datacache::internal {

WarmUpStatus JobProgress::Get() const {
  const MutexLock lock(mutex_);
  return status_;
}

void JobProgress::BeginRun(Time now) {
  const MutexLock lock(mutex_);
  assert(status_.state == WarmUpState::kPending);
  status_.state = WarmUpState::kRunning;
  status_.error = {};
  status_.file_count = status_.done_file_count = 0;
  status_.total_bytes = status_.stored_bytes = status_.skipped_bytes = status_.failed_bytes = 0;
  status_.started_at = now;
  status_.ended_at.reset();
}

void JobProgress::EndRun(Time now, WarmUpState state) {
  const MutexLock lock(mutex_);
  assert(status_.state == WarmUpState::kRunning);
  status_.state = state;
  status_.ended_at = now;
  ++status_.run_count;
}

void JobProgress::CancelBetweenRuns() {
  const MutexLock lock(mutex_);
  assert(status_.state == WarmUpState::kPending);
  status_.state = WarmUpState::kCancelled;
}

void JobProgress::SetFileCount(uint64_t count) {
  const MutexLock lock(mutex_);
  status_.file_count = count;
}

void JobProgress::CountDoneFile() {
  const MutexLock lock(mutex_);
  assert(status_.done_file_count < status_.file_count);
  ++status_.done_file_count;
}

// A figure can also fall. The unsigned differences then wrap around, and the sums are still right.
void JobProgress::ReplaceFigures(const FileFigures& before, const FileFigures& after) {
  const MutexLock lock(mutex_);
  assert(before.stored_bytes <= status_.stored_bytes);
  assert(before.failed_bytes <= status_.failed_bytes);
  status_.total_bytes += after.total_bytes - before.total_bytes;
  status_.stored_bytes += after.stored_bytes - before.stored_bytes;
  status_.skipped_bytes += after.skipped_bytes - before.skipped_bytes;
  status_.failed_bytes += after.failed_bytes - before.failed_bytes;
  status_.all_runs_stored_bytes += after.stored_bytes - before.stored_bytes;
  status_.all_runs_failed_bytes += after.failed_bytes - before.failed_bytes;
}

void JobProgress::NoteError(Status error) {
  const MutexLock lock(mutex_);
  if (status_.error.ok()) status_.error = std::move(error);
}

}  // namespace datacache::internal
