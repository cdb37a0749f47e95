#include "block/index/extent_allocator.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace datacache::internal {
namespace {

TEST(ExtentAllocator, PrefersTheSmallestHoleThatFits) {
  ExtentAllocator allocator;
  allocator.SetLimit(100);
  ASSERT_EQ(allocator.Allocate(100), (Extent{0, 100}));
  allocator.Free({10, 20});
  allocator.Free({50, 5});
  EXPECT_EQ(allocator.Allocate(4), (Extent{50, 4}));
  EXPECT_EQ(allocator.Allocate(21), std::nullopt);
  EXPECT_EQ(allocator.AllocateScattered(21), (std::vector<Extent>{{10, 20}, {54, 1}}));
}

TEST(ExtentAllocator, AlignsWhileTheGapsAreASmallShareOfTheSpace) {
  ExtentAllocator allocator;
  allocator.SetLimit(128 * 100);
  ASSERT_EQ(allocator.Allocate(3), (Extent{0, 3}));
  EXPECT_EQ(allocator.Allocate(64, 64), (Extent{64, 64}));
  ASSERT_EQ(allocator.Allocate(62), (Extent{128, 62}));
  EXPECT_EQ(allocator.Allocate(64, 64), (Extent{192, 64}));
  ASSERT_EQ(allocator.Allocate(65), (Extent{256, 65}));
  EXPECT_EQ(allocator.Allocate(64, 64), (Extent{321, 64}));  // the gaps would take 126
  EXPECT_EQ(allocator.Allocate(61), (Extent{3, 61}));
}

TEST(ExtentAllocator, NeverHandsOutAUnitTwiceOrAboveTheLimit) {
  std::mt19937 random(1);
  const auto below = [&](size_t limit) { return static_cast<uint32_t>(random() % limit); };
  ExtentAllocator allocator;
  std::vector<bool> taken(1000);
  std::vector<Extent> held;
  for (int step = 0; step < 5000; ++step) {
    if (step % 200 == 0) allocator.SetLimit(below(1001));
    const uint32_t count = 1 + below(30);
    if (below(2) == 0 && count <= allocator.available()) {
      const std::optional<Extent> whole = allocator.Allocate(count);
      for (const Extent extent : whole ? std::vector{*whole} : allocator.AllocateScattered(count)) {
        ASSERT_LE(extent.end(), allocator.limit());
        for (uint32_t i = extent.start; i < extent.end(); ++i) {
          ASSERT_FALSE(taken[i]);
          taken[i] = true;
        }
        held.push_back(extent);
      }
    } else if (!held.empty() && below(2) == 0) {
      std::swap(held[below(held.size())], held.back());
      std::fill_n(taken.begin() + held.back().start, held.back().count, false);
      allocator.Free(held.back());
      held.pop_back();
    }
    if (step % 50 == 0) {
      ASSERT_EQ(allocator.used(), std::count(taken.begin(), taken.end(), true));
    }
  }
  for (const Extent extent : held) allocator.Free(extent);
  allocator.SetLimit(1000);
  EXPECT_EQ(allocator.Allocate(1000), (Extent{0, 1000}));
}

}  // namespace
}  // namespace datacache::internal
