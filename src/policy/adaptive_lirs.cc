#include "policy/adaptive_lirs.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <new>

namespace datacache::internal {
namespace {

// The third window is wide enough for a new hot set to hit at once, and still protects that set
// from a scan. Without it, a change of the hot set would make plain LRU, the fourth, look best.
constexpr std::array<WindowedLirs::Window, 4> kCandidates = {
    {{1, false}, {10, false}, {50, true}, {100, false}}};
constexpr size_t kFirstCandidate = 1;

constexpr double kSampleKeys = 1024;

// These are multiples of the number of keys that a miniature cache holds.
constexpr double kScoreLifetime = 48;
constexpr double kLeadToSwitch = 0.02;
constexpr double kLagToGiveUp = 0.25;

}  // namespace

AdaptiveLirs::Trial::Trial(Window window)
    : cache(std::make_unique<WindowedLirs>(window, SimulatedCache::KeyOf),
            static_cast<uint64_t>(4 * kSampleKeys)) {}

AdaptiveLirs::AdaptiveLirs(KeyOfNode key_of)
    : WindowedLirs(kCandidates[kFirstCandidate], key_of), chosen_(kFirstCandidate) {}

void AdaptiveLirs::Insert(OrderNode& node) {
  WindowedLirs::Insert(node);
  Observe(node, /*hit=*/false);
}

void AdaptiveLirs::Use(OrderNode& node) {
  WindowedLirs::Use(node);
  Observe(node, /*hit=*/true);
}

// It does not throw, because uses are applied wherever the index's lock is taken. Without memory,
// the trials start again.
void AdaptiveLirs::Observe(const OrderNode& node, bool hit) try {
  const double sample_count = FitSample();
  const uint64_t key = KeyOf(node);
  if (std::countr_zero(key) < sample_shift_) return;

  const double fade = 1 - 1 / (kScoreLifetime * sample_count);
  own_score_ = own_score_ * fade + (hit ? 1 : 0);
  for (Trial& trial : trials_) {
    trial.cache.SetCapacity(capacity() >> sample_shift_);
    trial.score = trial.score * fade + (trial.cache.Request(key, node.weight) ? 1 : 0);
  }
  if (uses_to_settle_ > 0) {
    --uses_to_settle_;
    own_score_ = trials_[chosen_].score;
  }
  ChooseWindow(sample_count);
} catch (const std::bad_alloc&) {
  trials_.clear();
}

// Restarts the trials if the capacity has changed so much that the sample has the wrong size.
// Returns how many sampled keys fit in a miniature cache.
double AdaptiveLirs::FitSample() {
  const double mean_weight = static_cast<double>(weight()) / static_cast<double>(count());
  const double room_count = std::max(static_cast<double>(capacity()) / mean_weight, 1.0);
  const auto sample_count = [&] {
    return room_count / static_cast<double>(uint64_t{1} << sample_shift_);
  };
  const bool fits = sample_count() <= 2 * kSampleKeys &&
                    (sample_shift_ == 0 || sample_count() >= kSampleKeys / 4);
  if (!fits || trials_.size() != kCandidates.size()) {
    for (sample_shift_ = 0; sample_count() > kSampleKeys;) ++sample_shift_;
    own_score_ = 0;
    trials_.clear();
    for (const Window window : kCandidates) trials_.emplace_back(window);
  }
  return sample_count();
}

void AdaptiveLirs::ChooseWindow(double sample_count) {
  const double margin = 1 + kLeadToSwitch * sample_count;
  // Find the best of the other candidates. A wider window must beat a narrower one by the margin.
  size_t rival = chosen_ == 0 ? 1 : 0;
  for (size_t i = rival + 1; i < trials_.size(); ++i) {
    if (i != chosen_ && trials_[i].score > trials_[rival].score + margin) rival = i;
  }
  // The real cache can be stuck in a worse state than the miniature cache that has the same window.
  const double lead = trials_[rival].score - trials_[chosen_].score;
  const bool is_stuck = trials_[chosen_].score - own_score_ > margin + kLagToGiveUp * sample_count;
  if (is_stuck && lead >= -margin) {
    for (size_t i = rival + 1; i < trials_.size(); ++i) {
      if (i != chosen_ && trials_[i].score >= trials_[rival].score - margin) rival = i;
    }
  } else if (lead <= margin) {
    return;
  }
  chosen_ = rival;
  uses_to_settle_ = sample_count;
  SetWindow(kCandidates[rival]);
}

}  // namespace datacache::internal
