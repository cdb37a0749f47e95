#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

namespace datacache::internal {

// A struct of 64-bit sums that many threads add to.
template <typename Counters>
class SharedCounters {
 public:
  void Add(const Counters& delta) {
    const auto words = std::bit_cast<Words>(delta);
    for (size_t i = 0; i < words.size(); ++i) {
      if (words[i] != 0) values_[i] += words[i];
    }
  }

  Counters Get() const {
    Words words;
    for (size_t i = 0; i < words.size(); ++i) words[i] = values_[i];
    return std::bit_cast<Counters>(words);
  }

 private:
  static constexpr size_t kCount = sizeof(Counters) / sizeof(uint64_t);
  using Words = std::array<uint64_t, kCount>;

  std::array<std::atomic<uint64_t>, kCount> values_{};
};

}  // namespace datacache::internal
