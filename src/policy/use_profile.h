#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "policy/eviction_order.h"

namespace datacache::internal {

// Sums up the past uses of a key in one byte: how often it has been used lately, and how long it
// had been idle before its last use. Keys with like profiles form a class, and HitDensityOrder
// expects the same of all the keys of a class.
//
// The high six bits hold the frequency, so the top two can serve as a node's rank. The low two hold
// the level of the interval. A key that has been used once is 0.
class UseProfile {
 public:
  static constexpr size_t kFrequencyLevels = 6;
  static constexpr size_t kIntervalLevels = 4;
  // Class 0 has the keys that were used once. The others follow by interval, then by frequency.
  static constexpr size_t kClassCount = 1 + kIntervalLevels * kFrequencyLevels;

  UseProfile() = default;
  explicit UseProfile(uint8_t code) : code_(code) {}

  static UseProfile Of(const OrderNode& node) {
    return UseProfile(static_cast<uint8_t>(node.rank << 6 | node.detail));
  }

  // A guess for a node of which a restart has kept only the rank.
  static UseProfile OfRank(uint8_t rank) {
    return rank == 0 ? UseProfile() : UseProfile(16U * rank - 8, 1);
  }

  void StoreIn(OrderNode& node) const {
    const unsigned high_bits = code_ / 64U;
    node.rank = high_bits & 3U;
    node.detail = code_ & 63U;
  }

  uint8_t code() const { return code_; }

  size_t key_class() const {
    if (code_ == 0) return 0;
    size_t level = 0;
    for (const uint32_t bound : kLevelBounds) level += earlier_quarters() >= bound ? 1U : 0U;
    return 1 + (code_ & 3U) * kFrequencyLevels + level;
  }

  // The profile after one more use. Each level of the interval is eight times as long as the last.
  UseProfile AfterUse(uint64_t idle_ticks) const {
    const uint64_t span = kHalvingTicks + idle_ticks;
    const uint64_t faded = ((earlier_quarters() + 4) * kHalvingTicks + span / 2) / span;
    const auto octave = static_cast<uint64_t>(std::bit_width(idle_ticks + 1)) - 1;
    return {std::clamp<uint64_t>(faded, 1, kMaxQuarters),
            std::min<uint64_t>(octave / 3, kIntervalLevels - 1)};
  }

 private:
  static constexpr uint64_t kHalvingTicks = 512;  // so long a pause halves the frequency
  static constexpr uint64_t kMaxQuarters = 48;
  static constexpr std::array<uint32_t, kFrequencyLevels - 1> kLevelBounds = {7, 11, 16, 26, 41};

  UseProfile(uint64_t earlier_quarters, uint64_t interval_level)
      : code_(static_cast<uint8_t>((earlier_quarters + 15) << 2 | interval_level)) {}

  // The faded number of uses before the last one, in quarters.
  uint32_t earlier_quarters() const { return code_ == 0 ? 0 : (code_ >> 2U) - 15U; }

  uint8_t code_ = 0;
};

}  // namespace datacache::internal
