#include "policy/size_estimator.h"

#include <gtest/gtest.h>

#include <cmath>
#include <iostream>

#include "base/arithmetic.h"
#include "support/order_simulator.h"
#include "support/traces.h"

namespace datacache::test {
namespace {

constexpr uint32_t kKeyBytes = 4096;

SizeCurve CurveOf(const std::vector<uint32_t>& keys, uint64_t salt) {
  internal::SizeEstimator estimator;
  for (const uint32_t key : keys) {
    const uint64_t hash = internal::Mix64((salt << 32) + key);
    if (estimator.Samples(hash)) estimator.OnSampledUse(hash, kKeyBytes);
  }
  return estimator.Curve(keys.size());
}

TEST(SizeEstimator, ALoopHitsOnlyWhereItFits) {
  for (const uint32_t length : {100U, 200'000U}) {
    std::vector<uint32_t> keys;
    for (uint32_t i = 0; i < 4 * length; ++i) keys.push_back(i % length);
    const SizeCurve curve = CurveOf(keys, 1);
    const uint64_t loop_bytes = uint64_t{length} * kKeyBytes;
    EXPECT_NEAR(curve.HitRatioAt(loop_bytes * 9 / 10), 0, 0.03);
    EXPECT_NEAR(curve.HitRatioAt(loop_bytes * 11 / 10), 0.75, 0.03);
    EXPECT_NEAR(Percent(curve.distinct_bytes, loop_bytes), 100, 3);
  }
}

// Each salt draws another sample.
TEST(SizeEstimator, IsNearLrusReferenceHitsOnTheLargeTraces) {
  if (TraceDirectory().empty()) GTEST_SKIP() << kNoTraces;
  std::map<std::string, std::vector<SizeCurve>> curves;
  std::vector<double> errors;
  for (const ReferenceRow& row : ReferenceRows("LRU")) {
    if (row.distinct_count <= 50'000) continue;
    std::vector<SizeCurve>& samples = curves[row.trace];
    while (samples.size() < 5) samples.push_back(CurveOf(TraceKeys(row.trace), samples.size() + 1));
    for (const SizeCurve& curve : samples) {
      errors.push_back(std::abs(100 * curve.HitRatioAt(row.capacity * kKeyBytes) -
                                Percent(row.hit_count, row.request_count)));
    }
  }
  double mean = 0;
  for (const double error : errors) mean += error / static_cast<double>(errors.size());
  EXPECT_EQ(errors.size(), 30);
  EXPECT_LE(mean, 2);
  std::cout << "off by " << mean << " points on average, and "
            << *std::max_element(errors.begin(), errors.end()) << " at most\n";
}

}  // namespace
}  // namespace datacache::test
