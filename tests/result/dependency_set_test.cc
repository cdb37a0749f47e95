#include "result/dependency_set.h"

#include <gtest/gtest.h>

#include <vector>

namespace datacache::test {
namespace {

TEST(DependencySet, OrderAndRepeatsDoNotMatterButEveryDifferenceIsNamed) {
  using List = std::vector<Dependency>;
  const internal::DependencySet set(List{{"t", "p", 1}, {"u", "", 2}});
  const List shuffled = {{"u", "", 2}, {"t", "p", 1}, {"u", "", 2}};
  EXPECT_EQ(set.DifferenceFrom(shuffled), nullptr);
  EXPECT_EQ(set.Encode(), internal::DependencySet(shuffled).Encode());
  for (const List& other : {List{{"t", "p", 1}}, List{{"t", "p", 1}, {"u", "", 3}},
                            List{{"t", "p", 1}, {"u", "", std::string("2")}},
                            List{{"t", "p", 1}, {"u", "", 2}, {"u", "q", 2}}}) {
    const Dependency* const difference = set.DifferenceFrom(other);
    ASSERT_NE(difference, nullptr);
    EXPECT_EQ(difference->table, "u");
    EXPECT_NE(set.Encode(), internal::DependencySet(other).Encode());
  }
}

}  // namespace
}  // namespace datacache::test
