// The small classes that a warm-up's decisions are made by.
#include <gtest/gtest.h>

#include <vector>

#include "support/concurrency.h"
#include "warmup/eviction_probe.h"
#include "warmup/room_ledger.h"
#include "warmup/turns.h"

namespace datacache::test {
namespace {

TEST(RoomLedger, GrantsWhatIsLeftAndNothingMoreOnceExhausted) {
  internal::RoomLedger room(100);
  EXPECT_EQ(room.Reserve(0, 70), 70);
  EXPECT_EQ(room.Reserve(0, 70), 30);
  EXPECT_EQ(room.Reserve(70, 20), 20);
  EXPECT_EQ(room.Reserve(30, 70), 70);
  room.MarkExhausted();
  EXPECT_EQ(room.Reserve(0, 5), 0);
  EXPECT_EQ(room.Reserve(20, 25), 20);
}

TEST(EvictionProbe, ALoneLossIsIgnored) {
  internal::EvictionProbe<int> probe;
  for (int block = 0; block < 5; ++block) probe.Add(block);
  EXPECT_FALSE(probe.ShowsEviction([](int block) { return block == 0; }));
  EXPECT_TRUE(probe.ShowsEviction([](int block) { return block < 2; }));
}

TEST(EvictionProbe, FindsALossAnywhereAmongManyBlocksWithFewLookups) {
  internal::EvictionProbe<int> probe;
  for (int block = 0; block < 10'000; ++block) probe.Add(block);
  for (const int first : {0, 4000, 8400}) {
    size_t lookup_count = 0;
    EXPECT_TRUE(probe.ShowsEviction([&](int block) {
      ++lookup_count;
      return block >= first && block < first + 1600;
    }));
    EXPECT_LE(lookup_count, internal::EvictionProbe<int>::kMaxSampleSize);
    EXPECT_FALSE(
        probe.ShowsEviction([&](int block) { return block >= first && block < first + 500; }));
  }
}

TEST(Turns, AStepDoesNotRunBeforeThoseOfLowerNumbers) {
  internal::Turns turns;
  std::vector<size_t> order;
  std::stop_source stopped;
  stopped.request_stop();
  EXPECT_EQ(turns.Take(1, {stopped.get_token()}, [&] { order.push_back(99); }).code(),
            StatusCode::kCancelled);
  RunThreads(4, [&](size_t i) {
    EXPECT_TRUE(turns.Take(3 - i, {}, [&] { order.push_back(3 - i); }).ok());
  });
  EXPECT_EQ(order, (std::vector<size_t>{0, 1, 2, 3}));
}

}  // namespace
}  // namespace datacache::test
