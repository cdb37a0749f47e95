#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "base/os/clock.h"

namespace datacache::internal {

// Spreads requests out so that they keep to a rate. A pause earns no burst. Not thread-safe.
class Pacer {
 public:
  explicit Pacer(uint64_t bytes_per_second)
      : bytes_per_second_(static_cast<double>(bytes_per_second)) {}

  // When a request of this size may start.
  SteadyTime Reserve(uint64_t bytes, SteadyTime now) {
    const SteadyTime start = std::max(free_at_, now);
    const std::chrono::duration<double> time(static_cast<double>(bytes) / bytes_per_second_);
    free_at_ = start + std::chrono::duration_cast<SteadyTime::duration>(time);
    return start;
  }

 private:
  double bytes_per_second_;
  SteadyTime free_at_{};
};

}  // namespace datacache::internal
