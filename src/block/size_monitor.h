#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <utility>

#include "base/os/clock.h"
#include "base/sync/mutex.h"
#include "policy/size_estimator.h"

namespace datacache::internal {

// Makes a SizeEstimator thread-safe. Only uses of sampled blocks take its lock, and no other lock
// is taken under it. Uses reach the estimator in batches, because each read pushes the estimator
// out of the processor's cache.
class SizeMonitor {
 public:
  SizeMonitor(const Clock& clock, bool is_used) : clock_(clock), last_fade_(clock.Now()) {
    if (is_used) estimator_.Reserve();
  }

  void OnUse(uint64_t key, uint32_t size_bytes) {
    if (!estimator_.Samples(key)) return;
    const MutexLock lock(mutex_);
    waiting_[waiting_count_++] = {key, size_bytes};
    if (waiting_count_ == waiting_.size()) CatchUp();
  }

  // Counts all uses, whether they are sampled or not.
  void CountUses(uint64_t count) {
    if (count > 0) use_count_ += count;
  }

  SizeCurve Curve() {
    const MutexLock lock(mutex_);
    CatchUp();
    return estimator_.Curve(use_count_);
  }

 private:
  static constexpr std::chrono::hours kHalfLife{24};

  void CatchUp() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    for (const auto& [key, size_bytes] :
         std::span(waiting_).first(std::exchange(waiting_count_, 0)))
      estimator_.OnSampledUse(key, size_bytes);
    for (const SteadyTime now = clock_.Now(); now - last_fade_ >= kHalfLife;
         last_fade_ += kHalfLife) {
      estimator_.Fade();
      use_count_ -= use_count_ / 2;
    }
  }

  const Clock& clock_;
  SizeEstimator estimator_;  // guarded by the mutex, except that Samples is thread-safe
  Mutex mutex_;
  SteadyTime last_fade_ ABSL_GUARDED_BY(mutex_);
  size_t waiting_count_ ABSL_GUARDED_BY(mutex_) = 0;
  std::array<std::pair<uint64_t, uint32_t>, 256> waiting_ ABSL_GUARDED_BY(mutex_){};
  std::atomic<uint64_t> use_count_ = 0;
};

}  // namespace datacache::internal
