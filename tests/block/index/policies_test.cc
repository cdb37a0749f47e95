// The eviction policies in the real cache.
#include <algorithm>
#include <cstdlib>
#include <iostream>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/order_simulator.h"
#include "support/traces.h"

namespace datacache::test {
namespace {

class Policies : public CacheFixture {
 protected:
  Policies() { options.block_cache.disks[0].in_memory = true; }

  void OpenWith(EvictionPolicy policy, uint64_t block_count) {
    options.block_cache.policy = policy;
    SetRoomFor(block_count);
    Open();
  }

  // One pass over the file in reads of this size. Returns the bytes that the source gave.
  uint64_t ReadInSteps(const RemoteFile& remote, uint64_t step) {
    const auto source = std::make_shared<PatternSource>(remote.seed);
    CachedFile file = cache->OpenFile(remote.id, source);
    for (uint64_t at = 0; at < remote.id.size_bytes; at += step)
      EXPECT_TRUE(ReadsPattern(file, remote.seed, at, step));
    return source->bytes();
  }
};

// DATACACHE_WHOLE_TRACES replays them to their ends, which takes minutes.
TEST_F(Policies, TheBlockCacheGetsItsPolicysReferenceHits) {
  if (TraceDirectory().empty()) GTEST_SKIP() << kNoTraces;
  size_t max_requests = kIsSanitized ? 2000 : 30'000;
  if (std::getenv("DATACACHE_WHOLE_TRACES") != nullptr) max_requests = SIZE_MAX;
  options.block_cache.block_size_bytes = 4096;
  const Bytes bytes(4096);
  double worst = 0;
  for (const EvictionPolicy policy :
       {EvictionPolicy::kLru, EvictionPolicy::kSlru, EvictionPolicy::kAuto}) {
    for (const ReferenceRow& row : ReferenceRows("LRU")) {
      std::vector<uint32_t> keys = TraceKeys(row.trace);
      keys.resize(std::min(keys.size(), max_requests));
      OpenWith(policy, row.capacity);
      BlockKey key{{"trace", row.distinct_count * 4096, 1}};
      std::byte byte{};
      for (const uint32_t block_id : keys) {
        key.block_id = block_id;
        if (!blocks().Read(key, 0, {&byte, 1}).ok() && !blocks().Write(key, bytes).ok()) FAIL();
      }
      const double gap =
          std::abs(Percent(blocks().stats().hit_count, keys.size()) -
                   Percent(OrderSimulator(policy, row.capacity).Hits(keys), keys.size()));
      EXPECT_LE(gap, policy == EvictionPolicy::kAuto ? 1 : 0) << row.trace << " " << row.capacity;
      worst = std::max(worst, gap);
    }
  }
  std::cout << "the largest gap is " << worst << " points\n";
}

TEST_F(Policies, AHotSetSurvivesAScanOfFiveTimesTheCapacity) {
  const RemoteFile hot(1, 40 * kBlock);
  for (const EvictionPolicy policy :
       {EvictionPolicy::kSlru, EvictionPolicy::kAuto, EvictionPolicy::kLru}) {
    for (const uint64_t step : {uint64_t{kBlock}, KiB(4)}) {
      OpenWith(policy, 100);
      for (int i = 0; i < 2; ++i) Read(hot);
      ReadInSteps(RemoteFile(2, 500 * kBlock), step);
      EXPECT_EQ(Read(hot), policy == EvictionPolicy::kLru ? hot.id.size_bytes : 0) << step;
    }
  }
}

TEST_F(Policies, AutoKeepsAHotSetHoweverSmallTheScansReadsAre) {
  const RemoteFile hot(1, 40 * kBlock);
  for (const uint64_t step : {uint64_t{kBlock}, KiB(4), KiB(1)}) {
    OpenWith(EvictionPolicy::kAuto, 100);
    ReadInSteps(RemoteFile(2, 200 * kBlock), step);
    for (int i = 0; i < 3; ++i) ReadInSteps(hot, step);
    ReadInSteps(RemoteFile(3, 500 * kBlock), step);
    EXPECT_EQ(Read(hot), 0) << step;
  }
}

TEST_F(Policies, OnlyAutoGetsHitsOnALoopOfOneAndAHalfTimesTheCapacity) {
  const RemoteFile loop(1, 150 * kBlock);
  for (const EvictionPolicy policy : {EvictionPolicy::kSlru, EvictionPolicy::kAuto}) {
    OpenWith(policy, 100);
    for (int i = 0; i < 2; ++i) ReadInSteps(loop, kBlock);
    const uint64_t missed_count = ReadInSteps(loop, kBlock) / kBlock;
    EXPECT_TRUE(policy == EvictionPolicy::kAuto ? missed_count <= 65 : missed_count == 150)
        << missed_count;
  }
}

TEST_F(Policies, AutoResumesFromWhatAnotherPolicyHadProtected) {
  options.block_cache.disks[0].in_memory = false;
  const RemoteFile hot(1, 40 * kBlock);
  OpenWith(EvictionPolicy::kSlru, 100);
  for (int i = 0; i < 2; ++i) Read(hot);
  ReadInSteps(RemoteFile(2, 100 * kBlock), kBlock);
  OpenWith(EvictionPolicy::kAuto, 100);
  ReadInSteps(RemoteFile(3, 200 * kBlock), kBlock);
  EXPECT_EQ(Read(hot), 0);
}

}  // namespace
}  // namespace datacache::test
