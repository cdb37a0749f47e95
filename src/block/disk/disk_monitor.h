#pragma once

#include <atomic>
#include <cstdint>
#include <string>

#include "base/os/clock.h"
#include "base/os/log.h"
#include "base/sync/histogram.h"
#include "base/sync/mutex.h"
#include "block/disk/disk_health.h"
#include "block/disk/load_monitor.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

// Counts and logs what happens to one disk, and keeps the disk's health. Thread-safe. The only lock
// that it takes under its own is the log's.
class DiskMonitor {
 public:
  DiskMonitor(std::string disk_name, const Clock& clock, Log& log)
      : disk_name_(std::move(disk_name)), clock_(clock), log_(log), load_(clock) {}

  DiskState state() const { return state_; }
  bool IsRetryDue() const;
  void Resume();
  uint64_t no_space_count() const;

  // The outcome of one batch of block data; `error` is 0 or an errno value.
  void OnTransfer(Direction direction, uint64_t moved_bytes, int error);
  LatencyRecorder& latency(Direction direction) {
    return direction == Direction::kRead ? read_latency_ : write_latency_;
  }
  LoadMonitor& load() { return load_; }
  void OnCorruption(uint64_t count, std::string_view what);

  // Takes the disk out of use until its next retry, and returns the error. For lack of space, only
  // fills stop.
  Status MarkFailed(Status error);

  // Returns OK if `error` is 0. Otherwise it is an errno value, which marks the disk failed.
  Status Check(int error, std::string_view action);

  void Post(LogLevel level, std::string_view line);
  void AddStats(DiskStats& stats) const;

 private:
  void RecordError(const Status& error) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::string disk_name_;
  const Clock& clock_;
  Log& log_;
  LoadMonitor load_;

  mutable Mutex mutex_;
  DiskHealth health_ ABSL_GUARDED_BY(mutex_);
  std::string last_error_ ABSL_GUARDED_BY(mutex_);
  uint64_t io_error_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t read_error_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t write_error_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t no_space_count_ ABSL_GUARDED_BY(mutex_) = 0;
  bool reported_ ABSL_GUARDED_BY(mutex_) = false;       // the failure has been logged
  std::atomic<DiskState> state_ = DiskState::kHealthy;  // a copy of health_'s, for readers
  std::atomic<bool> troubled_ = false;  // a success must take the lock to clear errors

  StripedCounters<uint64_t> read_bytes_;
  StripedCounters<uint64_t> written_bytes_;
  std::atomic<uint64_t> corrupt_count_ = 0;
  LatencyRecorder read_latency_;
  LatencyRecorder write_latency_;
};

}  // namespace datacache::internal
