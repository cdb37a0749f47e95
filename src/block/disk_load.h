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

  // 0 with no queue, so that a slow disk always has a read to show that it has recovered.
  std::chrono::nanoseconds ExpectedWait(uint64_t bytes, SteadyTime now) const {
    if (read_count_ == 0) return {};
    Time wait = busy_time_ * (static_cast<double>(queued_work_ + WorkOf(bytes)) / done_work_);
    // A stalled disk ends no read. One read alone may just have lost its processor.
    if (read_count_ > 1) wait = std::max<Time>(wait, now - last_progress_);
    return std::chrono::duration_cast<std::chrono::nanoseconds>(wait);
  }

 private:
  using Time = std::chrono::duration<double, std::nano>;
  static constexpr double kFade = 1 - 1.0 / 32;

  // Even the smallest read costs a device something.
  static uint64_t WorkOf(uint64_t bytes) { return bytes + 32 * kKiB; }

  uint64_t read_count_ = 0;
  uint64_t queued_work_ = 0;
  SteadyTime last_progress_{};
  Time busy_time_{};
  double done_work_ = 1;
};

}  // namespace datacache::internal
