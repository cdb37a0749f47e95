#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

namespace datacache::bench {

// `length` draws from [0, key_count): uniform if `skew` is 0, else Zipf with that exponent. Streams
// with different seeds favour the same keys, which are spread over the range.
inline std::vector<uint32_t> KeyStream(uint32_t key_count, double skew, size_t length,
                                       uint64_t seed) {
  std::vector<uint32_t> by_rank(key_count);
  std::iota(by_rank.begin(), by_rank.end(), 0);
  std::shuffle(by_rank.begin(), by_rank.end(), std::mt19937_64(0));
  std::vector<double> cumulative(skew > 0 ? key_count : 0);
  double total = 0;
  for (size_t i = 0; i < cumulative.size(); ++i)
    cumulative[i] = total += std::pow(static_cast<double>(i + 1), -skew);

  std::mt19937_64 random(seed + 1);
  std::vector<uint32_t> stream(length);
  for (uint32_t& key : stream) {
    const double point = std::uniform_real_distribution(0.0, total)(random);
    key = by_rank[skew > 0 ? static_cast<size_t>(
                                 std::lower_bound(cumulative.begin(), cumulative.end(), point) -
                                 cumulative.begin())
                           : random() % key_count];
  }
  return stream;
}

}  // namespace datacache::bench
