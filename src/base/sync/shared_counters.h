#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "base/sync/striped.h"

namespace datacache::internal {

// `is_only_writer` saves the atomic addition. Readers then need no order, only whole values.
inline void AddToSum(std::atomic<uint64_t>& sum, uint64_t delta, bool is_only_writer) {
  if (is_only_writer) {
    sum.store(sum.load(std::memory_order_relaxed) + delta, std::memory_order_relaxed);
  } else {
    sum += delta;
  }
}

// A struct of 64-bit sums that several threads add to.
template <typename Counters>
class SharedCounters {
 public:
  std::atomic<uint64_t>& word(size_t i) { return values_[i]; }

  void Add(const Counters& delta, bool is_only_writer = false) {
    const auto words = std::bit_cast<Words>(delta);
#pragma GCC unroll 32
    for (size_t i = 0; i < kCount; ++i) {
      if (words[i] != 0) AddToSum(values_[i], words[i], is_only_writer);
    }
  }

  Counters Get() const {
    Words words;
    for (size_t i = 0; i < words.size(); ++i) words[i] = values_[i];
    return std::bit_cast<Counters>(words);
  }

 private:
  static constexpr size_t kCount = sizeof(Counters) / sizeof(std::atomic<uint64_t>);
  using Words = std::array<uint64_t, kCount>;

  std::array<std::atomic<uint64_t>, kCount> values_{};
};

// The same for sums that every hit adds to: each thread adds to its own stripe. `Counters` may also
// be a single uint64_t.
template <typename Counters>
class StripedCounters {
 public:
  void AddTo(size_t word, uint64_t delta) {
    const size_t own = stripes_.OwnIndex();
    AddToSum(stripes_[own].word(word), delta, stripes_.HasOneThread(own));
  }

  void Add(const Counters& delta) {
    const size_t own = stripes_.OwnIndex();
    stripes_[own].Add(delta, stripes_.HasOneThread(own));
  }

  Counters Get() const {
    SharedCounters<Counters> sum;
    for (size_t i = 0; i < stripes_.size(); ++i)
      sum.Add(stripes_[i].Get(), /*is_only_writer=*/true);
    return sum.Get();
  }

 private:
  Striped<SharedCounters<Counters>> stripes_;
};

}  // namespace datacache::internal
