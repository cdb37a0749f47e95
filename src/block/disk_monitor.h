#pragma once

#include <atomic>
#include <cstdint>
#include <string>

#include "base/histogram.h"
#include "base/os/clock.h"
#include "base/os/log.h"
#include "base/sync/mutex.h"
#include "block/disk_health.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

// Is told what happens to one disk: counts it, logs it, and keeps the disk's health. Thread-safe;
// takes no other lock but the log's.
class DiskMonitor {
 public:
  DiskMonitor(std::string disk_name, const Clock& clock, Log& log)
      : disk_name_(std::move(disk_name)), clock_(clock), log_(log) {}

  DiskState state() const { return state_; }
  bool IsRetryDue() const;
  void Resume();
  uint64_t no_space_count() const;

  // The outcome of one batch of block data; `error` is 0 or an errno value.
  void OnTransfer(Direction direction, uint64_t moved_bytes, int error);
  LatencyRecorder& latency(Direction direction) {
    return direction == Direction::kRead ? read_latency_ : write_latency_;
  }
  void OnCorruption(uint64_t count, std::string_view what);

  // For an error that the disk cannot go on after. Returns it.
  Status SetAside(Status error);
  Status SetAside(int error, std::string_view action);

  void Post(LogLevel level, std::string_view line);
  void AddStats(DiskStats& stats) const;

 private:
  void NoteTrouble(const Status& error);

  const std::string disk_name_;
  const Clock& clock_;
  Log& log_;

  mutable Mutex mutex_;
  DiskHealth health_;
  std::string last_error_;
  uint64_t io_error_count_ = 0;
  uint64_t read_error_count_ = 0;
  uint64_t write_error_count_ = 0;
  uint64_t no_space_count_ = 0;
  bool reported_ = false;  // that it was set aside; said once until it works again
  std::atomic<DiskState> state_ = DiskState::kHealthy;  // of health_, for use without the lock
  std::atomic<bool> troubled_ = false;                  // health_ has errors to forget

  std::atomic<uint64_t> read_bytes_ = 0;
  std::atomic<uint64_t> written_bytes_ = 0;
  std::atomic<uint64_t> corrupt_count_ = 0;
  LatencyRecorder read_latency_;
  LatencyRecorder write_latency_;
};

}  // namespace datacache::internal
