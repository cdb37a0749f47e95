#include "policy/slru.h"

#include <gtest/gtest.h>

#include <vector>

#include "support/order_simulator.h"
#include "support/traces.h"

namespace datacache::internal {
namespace {

TEST(Slru, WithNoProtectedShareEvictsTheLeastRecentlyUsed) {
  test::OrderSimulator cache(EvictionPolicy::kLru, 3);
  EXPECT_EQ(cache.Hits({0, 1, 2, 0, 3}), 1);
  EXPECT_EQ(cache.Hits({0, 2, 3}), 3);
  EXPECT_EQ(cache.Hits({1}), 0);
}

TEST(Slru, AScanDoesNotEvictWhatWasUsedTwice) {
  test::OrderSimulator cache(EvictionPolicy::kSlru, 4);
  cache.Hits({0, 1, 0, 1, 10, 11, 12, 13, 14, 15});
  EXPECT_EQ(cache.Hits({0, 1}), 2);
}

TEST(Slru, ReportsEachMovedNodeOnce) {
  Slru order(65);
  order.SetCapacity(10);
  std::vector<OrderNode> nodes(4);
  for (OrderNode& node : nodes) order.Restore(node);
  order.Use(nodes[1], 1);
  order.Refresh(nodes[2], 2);
  order.Use(nodes[3], 3);
  order.Remove(nodes[1]);
  std::vector<OrderNode*> moved;
  const auto collect = [&](OrderNode& node) { moved.push_back(&node); };
  order.TakeMoved(100, collect);
  EXPECT_EQ(moved, (std::vector{&nodes[3], &nodes[2]}));
  EXPECT_EQ(order.TakeMoved(100, collect), 0);
}

TEST(Slru, GivesExactlyTheReferenceHits) {
  if (test::TraceDirectory().empty()) GTEST_SKIP() << test::kNoTraces;
  for (const auto& [name, percent] : {std::pair("LRU", 0U), {"SLRU-65", 65U}, {"SLRU-80", 80U}}) {
    for (const test::ReferenceRow& row : test::ReferenceRows(name)) {
      test::OrderSimulator cache(percent == 0 ? EvictionPolicy::kLru : EvictionPolicy::kSlru,
                                 row.capacity, percent);
      EXPECT_EQ(cache.Hits(test::TraceKeys(row.trace)), row.hit_count)
          << name << " " << row.trace << " " << row.capacity;
    }
  }
}

}  // namespace
}  // namespace datacache::internal
