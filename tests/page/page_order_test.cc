#include "page/page_order.h"

#include <gtest/gtest.h>

#include <array>

namespace datacache::test {
namespace {

TEST(PageOrder, AnEntryThatWasHitMovesToItsStampAlsoWhenTicksWrapAround) {
  for (const uint32_t first : {uint32_t{1}, UINT32_MAX - 1}) {
    std::array<internal::PageEntry, 3> entries{};
    internal::PageOrder order;
    for (uint32_t i = 0; i < 3; ++i) order.Add(entries[i], entries[i].stamp = first + i);
    const uint32_t now = first + 3;
    entries[0].stamp = now;
    for (const size_t expected : {1U, 2U, 0U}) {
      ASSERT_EQ(order.Oldest(now), &entries[expected]);
      order.Remove(entries[expected]);
    }
    EXPECT_EQ(order.Oldest(now), nullptr);
  }
}

}  // namespace
}  // namespace datacache::test
