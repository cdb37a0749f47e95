#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "base/arithmetic.h"
#include "base/os/clock.h"

namespace datacache::internal {

// Detects a slow disk, and estimates how long a new read would take on it. The estimate is the
// bytes of the reads in flight, divided by the rate at which the disk has recently completed reads
// while it was busy. Not thread-safe.
//
// A read also takes long when its thread has to wait for a processor, and reading from the source
// would not help with that. So a disk counts as slow only if many reads in a row were slow although
// their threads were not preempted, and the disk's total throughput was low as well.
class DiskLoad {
 public:
  // Reads that are in flight without OnStart still count when the disk seems to have stalled.
  void SetUntrackedCount(uint64_t count) { untracked_count_ = count; }

  void OnStart(uint64_t bytes, SteadyTime now) {
    if (read_count_ == 0) busy_since_ = now;
    if (read_count_++ + untracked_count_ == 0) last_progress_ = now;
    queued_work_ += WorkOf(bytes);
  }

  // Undoes OnStart for a read that is not made after all.
  void OnCancel(uint64_t bytes) {
    --read_count_;
    queued_work_ -= WorkOf(bytes);
  }

  // Whether a recent read was slow. Only then is it worth a system call to find out if a read's
  // thread was preempted.
  bool is_suspect() const { return slow_read_count_ > 0; }

  void OnEnd(uint64_t bytes, SteadyTime started_at, SteadyTime now, bool was_preempted) {
    --read_count_;
    queued_work_ -= WorkOf(bytes);
    busy_time_ = busy_time_ * kFade + (now - busy_since_);
    done_work_ = done_work_ * kFade + static_cast<double>(WorkOf(bytes));
    busy_since_ = last_progress_ = now;
    if (now - started_at <= kHealthyLatency + HealthyTimeFor(static_cast<double>(bytes))) {
      slow_read_count_ /= 2;
    } else if (!was_preempted) {
      slow_read_count_ = std::min(slow_read_count_ + 1, 2 * kSlowReadsOfSlowDisk);
    }
  }

  // How long a new read would take, including its time in the queue. It is 0 on a healthy disk. It
  // is also 0 while the queue is too short to be worth a remote request, so a slow disk still gets
  // some reads and can show that it has recovered.
  std::chrono::nanoseconds ExpectedWait(uint64_t bytes, SteadyTime now) const {
    const bool is_slow =
        slow_read_count_ >= kSlowReadsOfSlowDisk && busy_time_ > HealthyTimeFor(done_work_);
    const Time silence = read_count_ + untracked_count_ > 1 ? Time(now - last_progress_) : Time();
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
  // A disk that ends no read for this long is slow too.
  static constexpr std::chrono::seconds kStallTime{2};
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
  uint64_t untracked_count_ = 0;
  uint64_t queued_work_ = 0;
  uint32_t slow_read_count_ = 0;  // halved by each read that is not slow
  SteadyTime last_progress_{};
  SteadyTime busy_since_{};  // with the tracked reads, since only their bytes are counted
  Time busy_time_{};
  double done_work_ = 1;
};

}  // namespace datacache::internal
