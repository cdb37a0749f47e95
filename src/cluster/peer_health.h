#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

#include "base/os/clock.h"

namespace datacache::internal {

// Decides when to back off from a peer, and when to try it again. Not thread-safe.
class PeerHealth {
 public:
  static constexpr std::chrono::seconds kFirstPause{2};
  static constexpr std::chrono::seconds kLongestPause{64};
  static constexpr int kSlowCallsInARow = 3;

  // Whether a call may go to the peer now. When a pause ends, one call is let through as a retry.
  // Other calls are refused until that retry succeeds or the next pause ends.
  bool MayCall(SteadyTime now) {
    if (!retry_at_) return true;
    if (now < *retry_at_) return false;
    pause_ = std::min(2 * pause_, kLongestPause);
    retry_at_ = now + pause_;
    return true;
  }

  void OnAnswer(bool was_slow, SteadyTime now) {
    slow_count_ = was_slow ? slow_count_ + 1 : 0;
    if (slow_count_ >= kSlowCallsInARow) {
      OnFailure(now);
    } else if (!was_slow && pause_ > kFirstPause) {  // a retry, not a call from before the pause
      retry_at_.reset();
      pause_ = kFirstPause;
    }
  }

  void OnFailure(SteadyTime now) {
    retry_at_ = now + pause_;
    is_lost_ = pause_ > 4 * kFirstPause;
  }

  // Tells a caller that has no other source whether to wait. A peer counts as lost once three
  // retries have failed.
  enum class Outlook { kMayCall, kPaused, kLost };
  Outlook OutlookAt(SteadyTime now) const {
    if (!retry_at_ || now >= *retry_at_) return Outlook::kMayCall;
    return is_lost_ ? Outlook::kLost : Outlook::kPaused;
  }

  bool is_backed_off() const { return retry_at_.has_value(); }

 private:
  std::optional<SteadyTime> retry_at_;
  std::chrono::seconds pause_ = kFirstPause;
  int slow_count_ = 0;
  bool is_lost_ = false;
};

}  // namespace datacache::internal
