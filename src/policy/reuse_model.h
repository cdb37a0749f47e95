#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "policy/use_profile.h"

namespace datacache::internal {

// Learns how likely a key is to be used again, from its class and its age. The age is the number of
// ticks since its last use. From that it works out the key's hit density: the hits to expect for
// each tick that the key stays cached, if it is kept for the best length of time.
class ReuseModel {
 public:
  template <typename T>
  using ByClass = std::array<T, UseProfile::kClassCount>;

  // A known key has been used, whether it was still cached or not.
  void CountReuse(uint64_t age_ticks, size_t key_class);
  void CountUnknownKey() { ++unknown_count_; }

  // So many known keys of each class have not been used in the last tick.
  void CountIdle(uint64_t age_ticks, const ByClass<uint32_t>& counts);

  // Makes all that has been counted weigh less, as is due after so many ticks.
  void Fade(uint64_t ticks);

  // Brings the densities up to date with the counts.
  void Learn();
  const ByClass<double>& DensitiesAt(uint64_t age_ticks) const;

 private:
  // Ages are counted in bands, about three to each doubling.
  static constexpr size_t kBandCount = 34;

  struct Tally {
    double reuses = 0;
    double ticks = 0;  // that keys have spent at this age
  };

  ByClass<double> ReuseRatesIn(size_t band) const;

  std::array<ByClass<Tally>, kBandCount> tallies_{};
  std::array<ByClass<double>, kBandCount> densities_{};
  double known_count_ = 0;
  double unknown_count_ = 0;
};

}  // namespace datacache::internal
