#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>

#include "base/clock.h"
#include "policy/size_estimator.h"

namespace datacache::internal {

// A SizeEstimator for many threads. Only the uses of sampled blocks take its lock, which is a leaf.
class SizeMonitor {
 public:
  explicit SizeMonitor(const Clock& clock) : clock_(clock), last_fade_(clock.Now()) {}

  void OnUse(uint64_t key, uint32_t size_bytes) {
    if (!estimator_.Samples(key)) return;
    const std::lock_guard lock(mutex_);
    if (++sampled_count_ % kUsesPerClockLook == 0) FadeIfDue();
    estimator_.OnSampledUse(key, size_bytes);
  }

  // Of all uses, sampled or not.
  void CountUses(uint64_t count) {
    if (count > 0) use_count_ += count;
  }

  SizeCurve Curve() {
    const std::lock_guard lock(mutex_);
    FadeIfDue();
    return estimator_.Curve(use_count_);
  }

 private:
  static constexpr uint64_t kUsesPerClockLook = 64;
  static constexpr std::chrono::hours kHalfLife{24};

  void FadeIfDue() {
    for (const SteadyTime now = clock_.Now(); now - last_fade_ >= kHalfLife;
         last_fade_ += kHalfLife) {
      estimator_.Fade();
      use_count_ -= use_count_ / 2;
    }
  }

  const Clock& clock_;
  std::mutex mutex_;
  SteadyTime last_fade_;
  uint64_t sampled_count_ = 0;
  SizeEstimator estimator_;
  std::atomic<uint64_t> use_count_ = 0;
};

}  // namespace datacache::internal
