#include "policy/recency_list.h"

#include <gtest/gtest.h>

#include <array>
#include <vector>

namespace datacache::test {
namespace {

TEST(RecencyList, ItReportsEachMovedNodeOnceAndKeepsItsWeight) {
  std::array<internal::OrderNode, 4> nodes;
  internal::RecencyList list;
  const auto take_moved = [&](size_t limit) {
    std::vector<ptrdiff_t> moved;
    list.TakeMoved(limit,
                   [&](internal::OrderNode& node) { moved.push_back(&node - nodes.data()); });
    return moved;
  };
  nodes[1].weight = 5;
  for (size_t i = 1; i < nodes.size(); ++i) list.PushNewest(nodes[i]);
  list.PushOldest(nodes[0]);  // as after a restart, so its place is saved already
  EXPECT_EQ(list.weight(), 8);
  list.Remove(nodes[1]);
  EXPECT_EQ(list.weight(), 3);
  EXPECT_EQ(take_moved(1), std::vector<ptrdiff_t>{2});
  EXPECT_EQ(take_moved(9), std::vector<ptrdiff_t>{3});
  EXPECT_TRUE(take_moved(9).empty());
  EXPECT_EQ(list.oldest(), nodes.data());
}

}  // namespace
}  // namespace datacache::test
