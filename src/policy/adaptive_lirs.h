#pragma once

#include <deque>

#include "policy/simulated_cache.h"
#include "policy/windowed_lirs.h"

namespace datacache::internal {

// EvictionPolicy::kAuto: a WindowedLirs whose window follows the workload.
//
// No single window suits every workload. Loops need a small window, while a scan that trails
// another scan, or reverses, needs LRU. So each candidate window runs in a miniature cache of about
// a thousand keys, which are sampled by hash. The real cache uses the window whose miniature has
// hit most lately.
class AdaptiveLirs final : public WindowedLirs {
 public:
  explicit AdaptiveLirs(KeyOfNode key_of);

  void Insert(OrderNode& node) override;
  void Use(OrderNode& node) override;

 private:
  struct Trial {
    explicit Trial(Window window);

    SimulatedCache cache;
    double score = 0;  // its hits, fading with time
  };

  void Observe(const OrderNode& node, bool hit);
  double FitSample();
  void ChooseWindow(double sample_count);

  std::deque<Trial> trials_;  // one for each candidate, once there has been a use
  size_t chosen_;
  int sample_shift_ = 0;  // one key in 2^sample_shift_ is sampled
  double own_score_ = 0;
  double uses_to_settle_ = 0;  // uses until the real cache should match its miniature
};

}  // namespace datacache::internal
