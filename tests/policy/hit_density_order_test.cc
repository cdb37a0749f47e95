#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <numeric>
#include <random>
#include <vector>

#include "support/order_simulator.h"
#include "support/traces.h"

namespace datacache::test {
namespace {

using Keys = std::vector<uint32_t>;

Keys Scan(uint32_t first, uint32_t count, int times = 1) {
  Keys keys;
  for (int round = 0; round < times; ++round) {
    for (uint32_t i = 0; i < count; ++i) keys.push_back(first + i);
  }
  return keys;
}

double HitPercent(EvictionPolicy policy, uint64_t capacity, const Keys& keys) {
  return Percent(OrderSimulator(policy, capacity).Hits(keys), keys.size());
}

double LeadOverLru(uint64_t capacity, const Keys& keys) {
  return HitPercent(EvictionPolicy::kAuto, capacity, keys) -
         HitPercent(EvictionPolicy::kLru, capacity, keys);
}

// The policy's constants were chosen at the reference capacities, so others are tried as well.
TEST(AutoPolicy, BeatsLrusReferenceHitsAtTheirCapacitiesAndOthers) {
  if (TraceDirectory().empty()) GTEST_SKIP() << kNoTraces;
  for (const uint64_t percent : {100U, 150U}) {
    const std::vector<ReferenceRow> rows = ReferenceRows("LRU");
    double mean_cut = 0;
    double worst = 0;
    for (const ReferenceRow& row : rows) {
      const uint64_t capacity = row.capacity * percent / 100;
      const Keys& keys = TraceKeys(row.trace);
      const double lru = percent == 100 ? Percent(row.hit_count, row.request_count)
                                        : HitPercent(EvictionPolicy::kLru, capacity, keys);
      const double lead = HitPercent(EvictionPolicy::kAuto, capacity, keys) - lru;
      EXPECT_GE(lead, -1.5) << row.trace << " " << capacity;
      worst = std::min(worst, lead);
      mean_cut += 100 * lead / (100 - lru) / static_cast<double>(rows.size());
    }
    EXPECT_GE(mean_cut, 13);
    std::cout << "at " << percent << "% of the capacities: " << mean_cut
              << "% fewer misses than LRU; at worst " << worst << " points\n";
  }
}

// No constant was chosen on these. It replays those that the directory has, which can take minutes.
TEST(AutoPolicy, BeatsLruOnTracesThatItWasNotTunedOn) {
  if (TraceDirectory().empty()) GTEST_SKIP() << kNoTraces;
  if (std::getenv("DATACACHE_WHOLE_TRACES") == nullptr)
    GTEST_SKIP() << "skipped: set DATACACHE_WHOLE_TRACES";
  std::vector<double> cuts;
  double worst = 0;
  for (const std::string trace : {"2_pools", "adaptsize", "corda", "cpp", "multi3", "orm-busy",
                                  "p2", "p3", "scarab-recs", "w106", "web07"}) {
    if (!std::filesystem::exists(TraceDirectory() + "/" + trace + ".txt.xz")) continue;
    const Keys& keys = TraceKeys(trace);
    const uint64_t distinct_count = *std::ranges::max_element(keys) + uint64_t{1};
    for (const uint64_t percent : {1U, 10U, 30U}) {
      const uint64_t capacity = std::max<uint64_t>(distinct_count * percent / 100, 50);
      const double lru = HitPercent(EvictionPolicy::kLru, capacity, keys);
      const double lead = HitPercent(EvictionPolicy::kAuto, capacity, keys) - lru;
      EXPECT_GE(lead, -1.5) << trace << " " << capacity;
      worst = std::min(worst, lead);
      cuts.push_back(100 * lead / (100 - lru));
    }
  }
  const double mean_cut = std::reduce(cuts.begin(), cuts.end()) / static_cast<double>(cuts.size());
  EXPECT_GE(mean_cut, 8);
  std::cout << "on " << cuts.size() / 3 << " traces: " << mean_cut
            << "% fewer misses than LRU; at worst " << worst << " points\n";
}

TEST(AutoPolicy, FollowsLruWhenAScanTrailsAnother) {
  for (const uint32_t capacity : {200U, 5000U}) {
    for (const uint32_t gap_percent : {5U, 15U, 30U, 48U}) {
      const uint32_t gap = capacity * gap_percent / 100;
      Keys keys;
      for (uint32_t i = 0; i < 20 * capacity; ++i) {
        keys.push_back(i);
        if (i >= gap) keys.push_back(i - gap);
      }
      EXPECT_GE(LeadOverLru(capacity, keys), -1.5) << capacity << " " << gap;
    }
  }
}

TEST(AutoPolicy, FollowsLruWhenAScanGoesBackAndForth) {
  for (const uint32_t capacity : {200U, 5000U}) {
    for (const uint32_t length_percent : {120U, 150U, 200U, 400U}) {
      Keys pass = Scan(0, capacity * length_percent / 100);
      Keys keys;
      for (int round = 0; round < 20; ++round) {
        keys.insert(keys.end(), pass.begin(), pass.end());
        std::reverse(pass.begin(), pass.end());
      }
      EXPECT_GE(LeadOverLru(capacity, keys), -1.5) << capacity << " " << length_percent;
    }
  }
}

TEST(AutoPolicy, GetsIntoANewLoopThatIsLongerThanItsHistory) {
  OrderSimulator cache(EvictionPolicy::kAuto, 1000);
  cache.Hits(Scan(100'000, 900, 3));
  cache.Hits(Scan(0, 6000, 10));
  EXPECT_GT(cache.Hits(Scan(0, 6000)), 900);
}

TEST(AutoPolicy, ReturnsToLoopsAfterAPhaseThatWantedLru) {
  OrderSimulator cache(EvictionPolicy::kAuto, 1000);
  Keys pass = Scan(100'000, 2000);
  for (int round = 0; round < 20; ++round) {
    cache.Hits(pass);
    std::reverse(pass.begin(), pass.end());
  }
  cache.Hits(Scan(0, 1500, 15));
  EXPECT_GT(cache.Hits(Scan(0, 1500)), 850);
}

TEST(AutoPolicy, ProtectsANewHotSetInACacheThatWasFullOfOthers) {
  for (const uint32_t capacity : {100U, 1000U, 20'000U}) {
    OrderSimulator cache(EvictionPolicy::kAuto, capacity);
    const uint32_t hot_count = capacity * 4 / 10;
    cache.Hits(Scan(1'000'000, 2 * capacity));
    cache.Hits(Scan(0, hot_count, 3));
    cache.Hits(Scan(2'000'000, 5 * capacity));
    EXPECT_GE(Percent(cache.Hits(Scan(0, hot_count)), hot_count), 95) << capacity;
  }
}

// Phases of skewed picks, drifting picks, loops and scans, in sizes that it was not tuned for.
TEST(AutoPolicy, IsNeverFarBehindLruOnRandomMixes) {
  for (uint64_t seed = 1; seed <= 12; ++seed) {
    std::mt19937_64 random(seed);
    const auto below = [&](uint64_t limit) { return static_cast<uint32_t>(random() % limit); };
    const uint32_t capacity = 100 + below(900);
    Keys keys;
    for (int phase = 0; phase < 8; ++phase) {
      const uint32_t first = below(4) * 100'000;
      const uint32_t span = capacity / 2 + below(uint64_t{4} * capacity);
      const uint32_t shape = below(4);
      for (uint32_t i = 0; i < 15 * capacity; ++i) {
        const uint32_t picks[] = {below(1 + below(1 + below(uint64_t{8} * span))),
                                  i / 4 + below(span), i % span, i};
        keys.push_back(first + picks[shape]);
      }
    }
    EXPECT_GE(LeadOverLru(capacity, keys), -1.5) << "seed " << seed;
  }
}

}  // namespace
}  // namespace datacache::test
