#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>

#include "base/os/clock.h"
#include "base/sync/mutex.h"
#include "base/sync/striped.h"
#include "block/disk/disk_load.h"

namespace datacache::internal {

// Times a disk's reads, and keeps its DiskLoad. That needs a lock, so while the disk is healthy
// only a sample of the reads is tracked: after each tracked one, the reads of the next 10 ms are
// not. Once a tracked read is slow or does not end, all are tracked.
//
// Thread-safe; its lock is a leaf.
class LoadMonitor {
 public:
  struct Read {
    uint64_t bytes = 0;
    SteadyTime started_at{};
    std::chrono::nanoseconds expected_wait{};  // 0 unless the disk is slow
    bool is_tracked = false;
    std::optional<uint64_t> preemption_count{};  // the thread's at the start, if that matters
  };

  explicit LoadMonitor(const Clock& clock) : clock_(clock) {}

  // The same thread must then call Cancel or End. End returns how long the read took.
  Read Start(uint64_t bytes);
  void Cancel(const Read& read);
  std::chrono::nanoseconds End(const Read& read);

 private:
  const Clock& clock_;
  const Striped<std::atomic<uint32_t>> untracked_counts_;  // of the reads in flight
  std::atomic<SteadyTime> untracked_until_{};
  Mutex mutex_;
  DiskLoad load_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
