#include "cluster/owner_history.h"

#include <gtest/gtest.h>

#include "support/fake_clock.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class OwnerHistoryTest : public testing::Test {
 protected:
  // Each letter in turn becomes the only member, and so the owner of every key.
  void PassThrough(std::string_view ids) {
    for (const char id : ids) history.SetMembers({Node{.id = {id}}});
  }

  std::string PreviousOwners() const {
    std::string ids;
    for (const Node& node : history.OwnersOf("key").previous) ids += node.id;
    return ids;
  }

  const std::shared_ptr<FakeClock> clock = std::make_shared<FakeClock>();
  internal::OwnerHistory history{clock, 60s};
};

TEST_F(OwnerHistoryTest, PreviousOwnersComeLatestFirstOnceEachAndWithoutThePresentOwner) {
  EXPECT_FALSE(history.OwnerOf("key"));
  PassThrough("abcbda");
  EXPECT_EQ(history.OwnerOf("key").value_or(Node()).id, "a");
  EXPECT_EQ(PreviousOwners(), "dbc");
}

TEST_F(OwnerHistoryTest, AMembershipIsRememberedForItsTimeAfterItEnded) {
  PassThrough("a");
  clock->Advance(1h);
  PassThrough("b");
  clock->Advance(59s);
  PassThrough("c");
  EXPECT_EQ(PreviousOwners(), "ba");
  clock->Advance(1s);
  EXPECT_EQ(PreviousOwners(), "b");
  EXPECT_EQ(history.KnownNodes().size(), 2);
  history.SetHistoryTime(0s);
  EXPECT_EQ(PreviousOwners(), "");
}

TEST_F(OwnerHistoryTest, SixteenMembershipsAreRememberedAndRepeatsDoNotCount) {
  PassThrough("abcdefghijklmnopqrrrrr");
  EXPECT_EQ(PreviousOwners(), "qponmlkjihgfedcb");
}

TEST_F(OwnerHistoryTest, APreviousOwnerHasItsLatestAddress) {
  history.SetMembers({{"a", "old"}});
  history.SetMembers({{"a", "new", 0}, {"b"}});
  EXPECT_EQ(history.OwnersOf("key").previous.at(0).address, "new");
}

}  // namespace
}  // namespace datacache::test
