#include "policy/generations.h"

#include <gtest/gtest.h>

#include <random>
#include <set>
#include <vector>

namespace datacache::test {
namespace {

using internal::Generations;
using internal::OrderNode;

// The nodes that can be reached through the cohorts.
std::multiset<const OrderNode*> NodesOfCohorts(const Generations& generations) {
  std::multiset<const OrderNode*> nodes;
  for (const internal::Generation& generation : generations.oldest_first()) {
    for (size_t i = 0; i < generation.cohorts.size(); ++i) {
      const internal::Cohort& cohort = generation.cohorts[i];
      EXPECT_EQ((generation.cached_classes >> i & 1) != 0, cohort.cached_count > 0);
      const OrderNode* node = cohort.oldest;
      for (uint32_t n = 0; n < cohort.cached_count; ++n, node = node->links.next)
        nodes.insert(node);
    }
  }
  return nodes;
}

// The stamps are in no order, as after a clock's jump or a move between queues.
TEST(Generations, EachNodeIsInOneCohortWhateverItsStamp) {
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    std::mt19937_64 random(seed);
    Generations generations(32);
    std::vector<OrderNode> nodes(60);
    std::multiset<const OrderNode*> added;
    for (uint64_t step = 1; step <= 2000; ++step) {
      OrderNode& node = nodes[random() % nodes.size()];
      if (added.erase(&node) > 0) {
        generations.Remove(node);
        continue;
      }
      node.stamp = step + random() % 20;
      internal::UseProfile::OfRank(static_cast<uint8_t>(random() % 3)).StoreIn(node);
      if (random() % 4 == 0) {
        generations.AddOldest(node);
      } else {
        if (generations.CanTick(node.stamp)) generations.Tick(node.stamp);
        generations.AddNewest(node);
      }
      added.insert(&node);
      if (step % 20 != 0) continue;
      ASSERT_EQ(NodesOfCohorts(generations), added) << seed << " " << step;
    }
    EXPECT_EQ(generations.weight(), added.size());
  }
}

TEST(Generations, AKeysAgeIsNearlyRightAfterAnyNumberOfMerges) {
  for (const uint64_t age : {0U, 1U, 5U, 40U, 333U, 2000U}) {
    Generations generations(32);
    uint64_t stamp = 1;
    for (int tick = 0; tick < 20'000; ++tick) generations.Tick(++stamp);
    OrderNode node;
    generations.AddNewest(node);
    const internal::EvictionHistory::Entry entry{generations.oldest_first().back().first_tick};
    generations.AddEvicted(entry);
    for (uint64_t tick = 0; tick < age; ++tick) generations.Tick(++stamp);
    const uint64_t found = generations.Remove(node).age_ticks;
    EXPECT_TRUE(found >= age - age / 8 && found <= age + age / 8) << age << " " << found;
    EXPECT_EQ(generations.RemoveEvicted(entry).age_ticks, found);
  }
}

TEST(Generations, RestoredNodesKeepTheirStampsAndOrder) {
  Generations generations(32);
  std::vector<OrderNode> nodes(3);
  for (size_t i = nodes.size(); i-- > 0;) {
    nodes[i].stamp = 1000 + i;
    generations.AddOldest(nodes[i]);
  }
  for (size_t i = 0; i < nodes.size(); ++i) {
    EXPECT_EQ(generations.Stalest(), &nodes[i]);
    EXPECT_EQ(nodes[i].stamp, 1000 + i);
    EXPECT_EQ(generations.Remove(nodes[i]).age_ticks, 16);
  }
}

}  // namespace
}  // namespace datacache::test
