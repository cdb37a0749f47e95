#include "page/recency_clock.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

TEST(RecencyClock, OnlyALargeCacheLeavesARecentStampAsItIs) {
  for (const auto& [page_count, fresh_count] : {std::pair(16'383U, 0U), {16'384U, 16U}}) {
    internal::RecencyClock clock;
    clock.FitTo(page_count);
    internal::PageEntry entry{};
    for (uint32_t age = 1; age <= fresh_count + 1; ++age) {
      clock.Advance();
      clock.Stamp(entry);
      EXPECT_EQ(entry.stamp, age <= fresh_count ? 0 : age);
    }
  }
}

TEST(RecencyClock, HitsAloneEndATickAfter256ForEachPage) {
  internal::RecencyClock clock;
  clock.FitTo(128);
  for (uint64_t count = 1; count < 128 * 256; ++count) clock.OnHitCounted(count);
  EXPECT_EQ(clock.now(), 0);
  clock.OnHitCounted(128 * 256);
  EXPECT_EQ(clock.now(), 1);
}

}  // namespace
}  // namespace datacache::test
