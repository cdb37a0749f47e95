#include "policy/reuse_model.h"

#include <gtest/gtest.h>

#include <memory>

namespace datacache::test {
namespace {

// 1,000 keys of the class are idle up to that age, and are then all used.
void CountALoop(internal::ReuseModel& model, size_t key_class, uint64_t period_ticks) {
  internal::ReuseModel::ByClass<uint32_t> counts{};
  counts[key_class] = 1000;
  for (uint64_t age = 0; age < period_ticks; ++age) model.CountIdle(age, counts);
  for (int key = 0; key < 1000; ++key) model.CountReuse(period_ticks, key_class);
}

TEST(ReuseModel, AKeyOfALoopIsWorthMoreTheNearerItsTurnIs) {
  const auto model = std::make_unique<internal::ReuseModel>();
  CountALoop(*model, 3, 100);
  CountALoop(*model, 9, 20);
  model->Learn();
  EXPECT_NEAR(model->DensitiesAt(0)[3], 0.01, 0.002);
  EXPECT_NEAR(model->DensitiesAt(50)[3], 0.02, 0.005);
  EXPECT_NEAR(model->DensitiesAt(0)[9], 0.05, 0.01);
}

TEST(ReuseModel, OldCountsGiveWayToNewOnes) {
  const auto model = std::make_unique<internal::ReuseModel>();
  for (int round = 0; round < 20; ++round) CountALoop(*model, 3, 20);
  for (int step = 0; step < 1000; ++step) model->Fade(4);
  CountALoop(*model, 3, 100);
  model->Learn();
  EXPECT_NEAR(model->DensitiesAt(0)[3], 0.01, 0.002);
}

}  // namespace
}  // namespace datacache::test
