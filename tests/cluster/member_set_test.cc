#include "cluster/member_set.h"

#include <gtest/gtest.h>

#include <map>

#include "support/status_matchers.h"

namespace datacache::test {
namespace {

using internal::MemberSet;

TEST(MemberSet, KeysFallInProportionToWeightWhateverTheOrder) {
  const MemberSet members({{"a", "", 1}, {"b", "", 3}, {"c", "", 0}});
  const MemberSet reversed({{"c", "", 0}, {"b", "", 3}, {"a", "", 1}});
  std::map<std::string, int> counts;
  for (int key = 0; key < 4000; ++key) {
    const std::string& owner = members.OwnerOf(std::to_string(key))->id;
    ASSERT_EQ(reversed.OwnerOf(std::to_string(key))->id, owner);
    ++counts[owner];
  }
  EXPECT_NEAR(counts["a"], 1000, 100);
  EXPECT_EQ(counts["c"], 0);
  EXPECT_EQ(MemberSet({{"c", "", 0}}).OwnerOf("key"), nullptr);
}

TEST(MemberSet, OnlyIdsAndWeightsDecideWhetherTwoSetsPlaceAlike) {
  const MemberSet members({{"a", "here", 1}, {"b", "here", 2}});
  EXPECT_TRUE(members.PlacesLike(MemberSet({{"b", "there", 2}, {"a", "there", 1}})));
  EXPECT_FALSE(members.PlacesLike(MemberSet({{"a", "here", 1}, {"b", "here", 3}})));
  EXPECT_FALSE(members.PlacesLike(MemberSet({{"a", "here", 1}, {"c", "here", 2}})));
}

TEST(MemberSet, EachMemberNeedsAnIdOfItsOwn) {
  const auto validate = [](const std::vector<Node>& nodes) {
    return internal::ValidateMembers(nodes);
  };
  EXPECT_OK(validate({{"a"}, {"b"}}));
  EXPECT_TRUE(HasCode(validate({{"a"}, {""}}), StatusCode::kInvalidArgument, "no id"));
  EXPECT_TRUE(HasCode(validate({{"a"}, {"b"}, {"a"}}), StatusCode::kInvalidArgument, "the id a"));
}

}  // namespace
}  // namespace datacache::test
