#include "page/page_table.h"

#include <gtest/gtest.h>

#include <deque>

namespace datacache::test {
namespace {

TEST(PageTable, EntriesWithEqualHashesAreAllOfferedThroughGrowthAndShrinking) {
  internal::PageTable table;
  const auto is_offered = [&](const internal::PageEntry& entry) {
    return internal::PageTable::Probe(table.version(), entry.hash,
                                      [&](const auto& slot) { return slot.load() == &entry; });
  };
  std::deque<internal::PageEntry> entries(1000);
  const internal::PageTable::Version first_version = table.version();
  for (size_t i = 0; i < entries.size(); ++i) {
    entries[i].hash = static_cast<uint32_t>(internal::Mix64(i / 20));  // 20 overflow a bucket
    table.GrowIfFull();
    table.Add(entries[i]);
  }
  EXPECT_GT(table.extra_bytes(), 0);
  for (size_t i = 0; i < entries.size(); ++i) {
    ASSERT_TRUE(is_offered(entries[i]));
    if (i % 20 != 19) table.Remove(entries[i]);
  }
  table.ShrinkIfSparse();
  EXPECT_EQ(table.extra_bytes(), 0);
  EXPECT_NE(table.version(), first_version) << "a reader must notice, though the size is the same";
  for (size_t i = 0; i < entries.size(); ++i) EXPECT_EQ(is_offered(entries[i]), i % 20 == 19);
}

}  // namespace
}  // namespace datacache::test
