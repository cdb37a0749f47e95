#include <gtest/gtest.h>

#include <algorithm>
#include <iostream>
#include <map>

#include "cluster/owner_history.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;
using internal::MemberSet;

std::vector<Node> Nodes(size_t count) {
  std::vector<Node> nodes(count);
  for (size_t i = 0; i < count; ++i) nodes[i].id = std::string("node-").append(std::to_string(i));
  return nodes;
}

std::string FileName(uint64_t i) {
  return std::string("s3://lake/part-").append(std::to_string(i));
}

// The owners were worked out apart from this code, from the rule in docs/clusters.md. They must
// never change, or nodes of two releases would disagree.
TEST(Placement, IsTheSameInEveryRelease) {
  Placement placement;
  ASSERT_OK(
      placement.SetMembers({{"d", "", 5}, {"a", "", 1}, {"c", "", 2}, {"b", "", 1}, {"e", "", 0}}));
  std::string owners;
  for (uint64_t i = 0; i < 48; ++i)
    owners += placement.OwnerOfFile(FileName(i)).value_or(Node()).id;
  EXPECT_EQ(owners, "ccddacddddcdddddbcbbdadcddadccddcdbdddddcdaddadc");
  owners.clear();
  for (uint64_t i = 0; i < 16; ++i)
    owners += placement.OwnerOfQuery({std::to_string(i), "db", "ann", {{"zone", "UTC"}}})
                  .value_or(Node())
                  .id;
  EXPECT_EQ(owners, "dcdcddcddddbadcb");
}

TEST(Placement, AThousandNodesAreEvenlyLoadedAndAJoinOrLeaveMovesOnlyThatNodesShare) {
  if (kIsSanitized) GTEST_SKIP() << "it is only arithmetic, and slow with a sanitizer";
  constexpr uint64_t kKeysPerNode = 2500;
  const MemberSet all(Nodes(1000));
  const MemberSet without_last(Nodes(999));
  std::vector<uint64_t> loads(1000);
  uint64_t moved_count = 0;
  for (uint64_t i = 0; i < 1000 * kKeysPerNode; ++i) {
    const std::string name = FileName(i);
    const Node& owner = *all.OwnerOf(name);
    ++loads[static_cast<size_t>(&owner - all.nodes().data())];
    if (owner.id == "node-999") {
      ++moved_count;
    } else if (i % 50 == 0) {
      ASSERT_EQ(without_last.OwnerOf(name)->id, owner.id);
    }
  }
  const auto [least, most] = std::minmax_element(loads.begin(), loads.end());
  EXPECT_GE(*least, kKeysPerNode * 9 / 10);
  EXPECT_LE(*most, kKeysPerNode * 11 / 10);
  EXPECT_LE(moved_count, kKeysPerNode * 11 / 10);
  std::cout << "loads from " << *least << " to " << *most << "; " << moved_count << " keys move\n";
}

TEST(Placement, NodesOwnInProportionToTheirWeightsAndARaiseMovesKeysOnlyToThatNode) {
  const MemberSet before({{"a", "", 1}, {"b", "", 1}, {"c", "", 3}, {"d", "", 5}});
  const MemberSet after({{"a", "", 1}, {"b", "", 4}, {"c", "", 3}, {"d", "", 5}});
  std::map<std::string, double> loads;
  for (uint64_t i = 0; i < 50'000; ++i) {
    const std::string& owner = before.OwnerOf(FileName(i))->id;
    ++loads[owner];
    const std::string& next_owner = after.OwnerOf(FileName(i))->id;
    ASSERT_TRUE(next_owner == owner || next_owner == "b");
  }
  for (const Node& node : before.nodes())
    EXPECT_NEAR(loads[node.id] / node.weight, 5000, 250) << node.id;
}

TEST(Placement, PreviousOwnersAreRememberedForASetTime) {
  const auto clock = std::make_shared<FakeClock>();
  internal::OwnerHistory history(clock, 100s);
  const auto previous = [&] {
    std::string text;
    for (const Node& node : history.OwnersOf("file").previous) text += node.id + node.address;
    return text;
  };
  for (const char* const only_member : {"a", "b", "a", "c"}) {
    clock->Advance(10s);
    history.SetMembers({{only_member}});
  }
  EXPECT_EQ(previous(), "ab");
  history.SetMembers({{"c"}, {"a", "@moved", 0}});
  EXPECT_EQ(previous(), "a@movedb");
  clock->Advance(90s);
  EXPECT_EQ(previous(), "a@moved");
  clock->Advance(10s);
  EXPECT_EQ(previous(), "");
}

TEST(Placement, BadMembersAreRefusedAndNoneOwnNothing) {
  Placement placement;
  EXPECT_TRUE(HasCode(placement.SetMembers({{"a"}, {"a"}}), StatusCode::kInvalidArgument,
                      "two members have the id a"));
  EXPECT_TRUE(HasCode(placement.SetMembers({{""}}), StatusCode::kInvalidArgument, "no id"));
  EXPECT_TRUE(
      HasCode(placement.SetMembers(Nodes(100'001)), StatusCode::kInvalidArgument, "the most is"));
  EXPECT_EQ(placement.OwnerOfFile("f"), std::nullopt);
}

}  // namespace
}  // namespace datacache::test
