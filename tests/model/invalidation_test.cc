#include "model/invalidation.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

TEST(InvalidationScope, ItCoversOnlyTheLabelsThatItNames) {
  using internal::Invalidation;
  EXPECT_TRUE(Invalidation::Everything().CoversLabels("", ""));
  EXPECT_FALSE(Invalidation::File("t").CoversLabels("t", ""));
  EXPECT_TRUE(Invalidation::Table("t").CoversLabels("t", "p"));
  EXPECT_FALSE(Invalidation::Table("t").CoversLabels("u", "p"));
  EXPECT_FALSE(Invalidation::Table("").CoversLabels("", ""));
  EXPECT_TRUE(Invalidation::Partition("t", "p").CoversLabels("t", "p"));
  EXPECT_FALSE(Invalidation::Partition("t", "p").CoversLabels("t", "q"));
  EXPECT_TRUE(Invalidation::Partition("t", "").CoversLabels("t", "q"));
}

}  // namespace
}  // namespace datacache::test
