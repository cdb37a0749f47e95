#pragma once

#include <deque>

#include "policy/simulated_cache.h"
#include "policy/windowed_lirs.h"

namespace datacache::internal {

// EvictionPolicy::kAuto: a WindowedLirs whose window follows the workload.
//
// No one window fits all: loops want a small one, and a scan that trails another, or turns round,
// wants LRU. So each candidate runs as a miniature cache of about a thousand keys, on a sample of
// the keys chosen by hash, and the real cache takes the window of the one that has lately hit most.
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
  int sample_shift_ = 0;  // one key in two to this power is sampled
  double own_score_ = 0;
  double uses_to_settle_ = 0;  // until the real cache can be expected to match its miniature
};

}  // namespace datacache::internal
