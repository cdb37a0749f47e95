#pragma once

#include <atomic>
#include <chrono>

#include "base/os/clock.h"

namespace datacache::test {

// Moves only when told to. Thread-safe.
class FakeClock final : public internal::Clock {
 public:
  internal::SteadyTime Now() const override {
    return internal::SteadyTime(std::chrono::hours(1) + elapsed());
  }
  uint32_t UnixSeconds() const override {
    return kStart + static_cast<uint32_t>(
                        std::chrono::duration_cast<std::chrono::seconds>(elapsed()).count());
  }
  uint64_t PreemptionCount() const override { return preemption_count_; }

  void Preempt() { ++preemption_count_; }  // all threads at once
  void Advance(std::chrono::nanoseconds time) { elapsed_ns_ += time.count(); }

 private:
  static constexpr uint32_t kStart = 1'700'000'000;
  std::chrono::nanoseconds elapsed() const { return std::chrono::nanoseconds(elapsed_ns_); }

  std::atomic<int64_t> elapsed_ns_ = 0;
  std::atomic<uint64_t> preemption_count_ = 0;
};

}  // namespace datacache::test
