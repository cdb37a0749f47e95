#pragma once

#include <algorithm>
#include <array>
#include <chrono>

#include "base/os/clock.h"
#include "datacache/block_cache.h"
#include "io/transfer.h"

namespace datacache::internal {

// Decides when a disk is marked failed or full, and when it is tried again. Only errors count: a
// disk that is merely slow or busy stays in use. Not thread-safe.
class DiskHealth {
 public:
  static constexpr int kErrorsInARow = 3;
  static constexpr std::chrono::seconds kFirstPause{1};
  static constexpr std::chrono::seconds kLongestPause{32};

  DiskState state() const { return state_; }

  bool is_clean() const {
    return errors_[0] == 0 && errors_[1] == 0 && state_ == DiskState::kHealthy;
  }

  // Reads and writes are counted apart, since a disk may fail at only one of them.
  void OnSuccess(Direction direction) {
    ErrorsOf(direction) = 0;
    if (is_clean()) pause_ = kFirstPause;
  }

  void OnError(Direction direction, SteadyTime now) {
    if (++ErrorsOf(direction) >= kErrorsInARow) Suspend(DiskState::kFailed, now);
  }

  // `state` is kFailed or kFull. The pause doubles with each failure, but not for a full volume.
  void Suspend(DiskState state, SteadyTime now) {
    if (state == DiskState::kFailed || state_ == DiskState::kHealthy) state_ = state;
    if (now < retry_at_) return;
    retry_at_ = now + pause_;
    if (state == DiskState::kFailed) pause_ = std::min(2 * pause_, kLongestPause);
  }

  bool IsRetryDue(SteadyTime now) const {
    return state_ != DiskState::kHealthy && now >= retry_at_;
  }

  // Puts the disk back in use, but remembers its errors: one more before a success marks it failed
  // again, and for longer.
  void Resume() { state_ = DiskState::kHealthy; }

 private:
  int& ErrorsOf(Direction direction) { return errors_[direction == Direction::kRead ? 0 : 1]; }

  DiskState state_ = DiskState::kHealthy;
  std::array<int, 2> errors_{};
  std::chrono::seconds pause_ = kFirstPause;
  SteadyTime retry_at_{};
};

}  // namespace datacache::internal
