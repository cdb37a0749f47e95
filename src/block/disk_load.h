#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "base/arithmetic.h"
#include "base/os/clock.h"

namespace datacache::internal {

// Tells a slow disk from a healthy one, and estimates how long a new read would take behind those
// in flight on a slow one: their bytes, at the rate at which it has lately got through reads while
// it was busy. Not thread-safe.
//
// A read also takes long when its thread has to wait for a processor, which the source would not
// mend. So a disk is slow only if read after read was slow without its thread being preempted, and
// if all of them together got little done.
class DiskLoad {
 public:
  void OnStart(uint64_t bytes, SteadyTime now) {
    if (read_count_++ == 0) last_progress_ = now;
    queued_work_ += WorkOf(bytes);
  }

  // Whether it is worth a system call to learn if the thread of a read was preempted.
  bool is_suspect() const { return slow_read_count_ > 0; }

  void OnEnd(uint64_t bytes, SteadyTime started_at, SteadyTime now, bool was_preempted) {
    --read_count_;
    queued_work_ -= WorkOf(bytes);
    busy_time_ = busy_time_ * kFade + (now - last_progress_);
    done_work_ = done_work_ * kFade + static_cast<double>(WorkOf(bytes));
    last_progress_ = now;
    if (now - started_at <= kHealthyLatency + HealthyTimeFor(static_cast<double>(bytes))) {
      slow_read_count_ /= 2;
    } else if (!was_preempted) {
      slow_read_count_ = std::min(slow_read_count_ + 1, 2 * kSlowReadsOfSlowDisk);
    }
  }

  // With the read's own time. 0 on a healthy disk, and while the queue is too short to be worth a
  // remote request: that leaves a slow disk a read to show that it has recovered.
  std::chrono::nanoseconds ExpectedWait(uint64_t bytes, SteadyTime now) const {
    const bool is_slow =
        slow_read_count_ >= kSlowReadsOfSlowDisk && busy_time_ > HealthyTimeFor(done_work_);
    const Time silence = read_count_ > 1 ? Time(now - last_progress_) : Time();
    const Time queue = std::max(TimeFor(queued_work_), silence);
    if ((!is_slow && silence < kStallTime) || queue < kLeastQueue) return {};
    return std::chrono::duration_cast<std::chrono::nanoseconds>(queue + TimeFor(WorkOf(bytes)));
  }

 private:
  using Time = std::chrono::duration<double, std::nano>;
  static constexpr double kFade = 1 - 1.0 / 32;

  static constexpr std::chrono::milliseconds kHealthyLatency{1};
  static constexpr double kHealthyBytesPerSecond = 200 << 20;
  static constexpr uint32_t kSlowReadsOfSlowDisk = 8;
  static constexpr std::chrono::seconds kStallTime{2};  // in which no read ends
  static constexpr std::chrono::milliseconds kLeastQueue{5};

  static Time HealthyTimeFor(double bytes) {
    return std::chrono::duration<double>(bytes / kHealthyBytesPerSecond);
  }

  Time TimeFor(uint64_t work) const {
    return busy_time_ * (static_cast<double>(work) / done_work_);
  }

  // Even the smallest read costs a device something.
  static uint64_t WorkOf(uint64_t bytes) { return bytes + 32 * kKiB; }

  uint64_t read_count_ = 0;
  uint64_t queued_work_ = 0;
  uint32_t slow_read_count_ = 0;  // halved by each read that is not slow
  SteadyTime last_progress_{};
  Time busy_time_{};
  double done_work_ = 1;
};

}  // namespace datacache::internal
