#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <mutex>
#include <thread>

namespace datacache::bench {

// A device or a link of fixed bandwidth, which serves requests in order of arrival.
class Throttle {
 public:
  explicit Throttle(double bytes_per_second) : bytes_per_second_(bytes_per_second) {}

  void Pass(uint64_t bytes) {
    using Clock = std::chrono::steady_clock;
    const std::chrono::duration<double> time(static_cast<double>(bytes) / bytes_per_second_);
    std::unique_lock lock(mutex_);
    free_at_ = std::max(free_at_, Clock::now()) + std::chrono::duration_cast<Clock::duration>(time);
    const Clock::time_point done_at = free_at_;
    lock.unlock();
    std::this_thread::sleep_until(done_at);
  }

 private:
  const double bytes_per_second_;
  std::mutex mutex_;
  std::chrono::steady_clock::time_point free_at_{};
};

}  // namespace datacache::bench
