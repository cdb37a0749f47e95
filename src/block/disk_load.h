#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "base/arithmetic.h"
#include "base/clock.h"

namespace datacache::internal {

// Estimates how long a new read would take behind those in flight on a disk: their bytes, at the
// rate at which the disk has lately got through reads while it was busy. Not thread-safe.
class DiskLoad {
 public:
  void OnStart(uint64_t bytes, SteadyTime now) {
    if (read_count_++ == 0) last_progress_ = now;
    queued_work_ += WorkOf(bytes);
  }

  void OnEnd(uint64_t bytes, SteadyTime now) {
    --read_count_;
    queued_work_ -= WorkOf(bytes);
    busy_time_ = busy_time_ * kFade + (now - last_progress_);
    done_work_ = done_work_ * kFade + static_cast<double>(WorkOf(bytes));
    last_progress_ = now;
  }

  // With the read's own time. 0 while the queue is too short to be worth a remote request: that
  // keeps the adaptor off a healthy disk, and leaves a slow one a read to show that it has
  // recovered.
  std::chrono::nanoseconds ExpectedWait(uint64_t bytes, SteadyTime now) const {
    Time queue = TimeFor(queued_work_);
    // A stalled disk ends no read. One read alone may just have lost its processor.
    if (read_count_ > 1) queue = std::max<Time>(queue, now - last_progress_);
    if (queue < kLeastQueue) return {};
    return std::chrono::duration_cast<std::chrono::nanoseconds>(queue + TimeFor(WorkOf(bytes)));
  }

 private:
  using Time = std::chrono::duration<double, std::nano>;
  static constexpr double kFade = 1 - 1.0 / 32;

  static constexpr std::chrono::milliseconds kLeastQueue{5};

  Time TimeFor(uint64_t work) const {
    return busy_time_ * (static_cast<double>(work) / done_work_);
  }

  // Even the smallest read costs a device something.
  static uint64_t WorkOf(uint64_t bytes) { return bytes + 32 * kKiB; }

  uint64_t read_count_ = 0;
  uint64_t queued_work_ = 0;
  SteadyTime last_progress_{};
  Time busy_time_{};
  double done_work_ = 1;
};

}  // namespace datacache::internal
