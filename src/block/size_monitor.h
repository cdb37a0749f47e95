#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <utility>

#include "base/os/clock.h"
#include "base/sync/mutex.h"
#include "base/sync/shared_counters.h"
#include "policy/size_estimator.h"

namespace datacache::internal {

// Makes a SizeEstimator thread-safe. Uses of sampled blocks wait in their thread's stripe, and
// reach the estimator in batches, because it has one lock and each read pushes it out of the
// processor's cache. A stripe's lock comes before the estimator's, and no other lock is taken under
// either.
class SizeMonitor {
 public:
  SizeMonitor(const Clock& clock, bool is_used) : clock_(clock), last_fade_(clock.Now()) {
    if (is_used) estimator_.Reserve();
  }

  void OnUse(uint64_t key, uint32_t size_bytes) {
    if (!estimator_.Samples(key)) return;
    Waiting& waiting = waiting_.Own();
    const MutexLock lock(waiting.mutex);
    waiting.uses[waiting.count++] = {key, size_bytes};
    if (waiting.count == waiting.uses.size()) CatchUp(waiting);
  }

  // Counts all uses, whether they are sampled or not.
  void CountUses(uint64_t count) { use_count_.Add(count); }

  SizeCurve Curve() {
    for (size_t i = 0; i < waiting_.size(); ++i) {
      Waiting& waiting = waiting_[i];
      const MutexLock lock(waiting.mutex);
      CatchUp(waiting);
    }
    const MutexLock lock(mutex_);
    return estimator_.Curve(use_count_.Get() - faded_count_);
  }

 private:
  static constexpr std::chrono::hours kHalfLife{24};

  struct Waiting {
    Mutex mutex;
    size_t count ABSL_GUARDED_BY(mutex) = 0;
    std::array<std::pair<uint64_t, uint32_t>, 128> uses ABSL_GUARDED_BY(mutex){};
  };

  void CatchUp(Waiting& waiting) ABSL_EXCLUSIVE_LOCKS_REQUIRED(waiting.mutex) {
    const MutexLock lock(mutex_);
    for (const auto& [key, size_bytes] :
         std::span(waiting.uses).first(std::exchange(waiting.count, 0)))
      estimator_.OnSampledUse(key, size_bytes);
    for (const SteadyTime now = clock_.Now(); now - last_fade_ >= kHalfLife;
         last_fade_ += kHalfLife) {
      estimator_.Fade();
      faded_count_ += (use_count_.Get() - faded_count_) / 2;
    }
  }

  const Clock& clock_;
  const Striped<Waiting> waiting_;
  StripedCounters<uint64_t> use_count_;
  SizeEstimator estimator_;  // guarded by the mutex, except that Samples is thread-safe
  Mutex mutex_;
  SteadyTime last_fade_ ABSL_GUARDED_BY(mutex_);
  uint64_t faded_count_ ABSL_GUARDED_BY(mutex_) = 0;  // what fading has taken off use_count_
};

}  // namespace datacache::internal
