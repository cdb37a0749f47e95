#include "block/disk/load_monitor.h"

namespace datacache::internal {

constexpr std::chrono::milliseconds kUntrackedTime{10};

LoadMonitor::Read LoadMonitor::Start(uint64_t bytes) {
  Read read{bytes, clock_.Now()};
  if (read.started_at < untracked_until_.load()) {
    ++untracked_counts_.Own();
    return read;
  }
  uint64_t untracked_count = 0;
  for (size_t i = 0; i < untracked_counts_.size(); ++i) untracked_count += untracked_counts_[i];

  MutexLock lock(mutex_);
  read.is_tracked = true;
  read.started_at = clock_.Now();  // again, so that the load sees the times in order
  load_.SetUntrackedCount(untracked_count);
  read.expected_wait = load_.ExpectedWait(bytes, read.started_at);
  load_.OnStart(bytes, read.started_at);
  const bool is_suspect = load_.is_suspect();
  lock.unlock();
  if (is_suspect) read.preemption_count = clock_.PreemptionCount();
  return read;
}

void LoadMonitor::Cancel(const Read& read) {
  if (!read.is_tracked) {
    --untracked_counts_.Own();
    return;
  }
  const MutexLock lock(mutex_);
  load_.OnCancel(read.bytes);
}

std::chrono::nanoseconds LoadMonitor::End(const Read& read) {
  if (!read.is_tracked) {
    --untracked_counts_.Own();
    return clock_.Now() - read.started_at;
  }
  const bool was_preempted =
      read.preemption_count && *read.preemption_count != clock_.PreemptionCount();
  const MutexLock lock(mutex_);
  const SteadyTime now = clock_.Now();
  load_.OnEnd(read.bytes, read.started_at, now, was_preempted);
  untracked_until_ = load_.is_suspect() ? SteadyTime() : now + kUntrackedTime;
  return now - read.started_at;
}

}  // namespace datacache::internal
