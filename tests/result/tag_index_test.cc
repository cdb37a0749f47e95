#include "result/tag_index.h"

#include <gtest/gtest.h>

#include <optional>

namespace datacache::test {
namespace {

TEST(TagIndex, ATagsOwnersComeInTheirOrderAndLeaveWithTheirEntries) {
  using Index = internal::TagIndex<int>;
  Index index;
  int first = 1;
  int second = 2;
  std::optional<Index::Entry> first_entry(std::in_place);
  std::optional<Index::Entry> second_entry(std::in_place);
  index.Add(*first_entry, 7, first);
  index.Add(*second_entry, 7, second);
  EXPECT_EQ(index.First(7), &first);
  EXPECT_EQ(index.First(8), nullptr);
  first_entry.reset();
  EXPECT_EQ(index.First(7), &second);
  second_entry.reset();
  EXPECT_EQ(index.First(7), nullptr);
  EXPECT_EQ(index.bytes(), 0);
}

}  // namespace
}  // namespace datacache::test
