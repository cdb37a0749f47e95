#include "page/page_groups.h"

#include <gtest/gtest.h>

#include <array>

namespace datacache::test {
namespace {

TEST(PageGroups, AnInvalidationFindsItsPagesAndAnEmptyGroupTakesNoMemory) {
  using internal::Invalidation;
  struct LabelledPage {
    internal::Membership membership;
    internal::PageEntry entry;
  };
  std::array<LabelledPage, 4> pages{};
  const PageOptions labels[] = {{"f", "t", "p"}, {"f", "t", "p"}, {"g", "t", "q"}, {"f"}};
  internal::PageGroups groups;
  for (size_t i = 0; i < pages.size(); ++i) groups.Add(pages[i].entry, labels[i]);
  EXPECT_EQ(groups.Covered(Invalidation::File("f")).size(), 3);
  EXPECT_EQ(groups.Covered(Invalidation::Table("t")).size(), 3);
  EXPECT_EQ(groups.Covered(Invalidation::Partition("t", "q")), std::vector{&pages[2].entry});
  EXPECT_TRUE(groups.Covered(Invalidation::Table("f")).empty());

  const uint64_t bytes = groups.bytes();
  groups.Remove(pages[0].entry);
  EXPECT_EQ(groups.bytes(), bytes) << "its group still has a page";
  for (size_t i = 1; i < pages.size(); ++i) groups.Remove(pages[i].entry);
  EXPECT_EQ(groups.bytes(), 0);
}

}  // namespace
}  // namespace datacache::test
