// A large fetch: how it is divided among calls of the source, and when other readers get its
// blocks.
#include <atomic>
#include <stdexcept>

#include "support/cluster_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

class LargeFetch : public CacheFixture {
 protected:
  LargeFetch() { options.scan.max_source_request_bytes = 2 * kBlock; }

  // A source that holds back its request at `held_offset` until `released`, or until it is
  // cancelled.
  std::shared_ptr<PatternSource> SourceHolding(uint64_t held_offset) {
    return std::make_shared<PatternSource>(
        remote.seed, [this, held_offset](uint64_t offset, const CallContext& context) {
          return offset != held_offset || released.Wait(context.stop) ? Status() : context.Check();
        });
  }

  RemoteFile remote{1, 16 * kBlock};
  Event released;
};

TEST_F(LargeFetch, ABlockThatHasArrivedServesOthersAndIsFlushedBeforeTheRestComes) {
  UseDefaultScanOptions();
  options.block_cache.disks[0].capacity_bytes = MiB(64);
  Open();
  remote.id.size_bytes = MiB(32);
  const auto source = SourceHolding(MiB(28));
  const std::jthread large_reader([&] {
    Bytes out(MiB(32));
    EXPECT_OK(cache->OpenFile(remote.id, source).ReadAt(0, out));
    for (uint64_t at = 0; at < out.size(); at += kBlock)
      EXPECT_TRUE(IsPattern(remote.seed, at, std::span(out).subspan(at, 64)));
  });
  EXPECT_TRUE(Eventually([&] { return source->bytes() == MiB(28); }));
  std::atomic<bool> is_served = false;
  const std::jthread small_reader([&] {
    for (uint64_t at = 0; at < MiB(28); at += MiB(4)) EXPECT_EQ(ReadRange(remote, at, KiB(4)), 0);
    EXPECT_OK(cache->Flush());
    is_served = true;
  });
  EXPECT_TRUE(Eventually([&] { return is_served.load(); }));
  EXPECT_EQ(CachedBytes(remote), MiB(28));
  released.Set();
}

TEST_F(LargeFetch, ASynchronousFillIsWrittenInFileOrderUnlessAFlushComesFirst) {
  options.block_cache.policy = EvictionPolicy::kLru;
  SetRoomFor(4);
  for (const bool flushes : {false, true}) {
    Open();
    ASSERT_OK(cache->Clear());
    const auto source =
        std::make_shared<PatternSource>(remote.seed, [&](uint64_t offset, const CallContext&) {
          if (offset != 0) return Status();
          EXPECT_EQ(ReadRange(remote, 2 * kBlock, 1), 0) << "the second call serves it";
          if (flushes) {
            EXPECT_OK(cache->Flush());
          }
          EXPECT_EQ(CachedBytes(remote), flushes ? 2 * kBlock : 0);
          return Status();
        });
    CachedFile file = cache->OpenFile(remote.id, source);
    EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, 4 * kBlock));
    EXPECT_EQ(file.counters().cache_write_bytes, 4 * kBlock);
    Read(RemoteFile(2, kBlock));
    EXPECT_EQ(blocks().Contains({remote.id, 0}), flushes);
  }
}

TEST_F(LargeFetch, ItsCallsAreCountedTogether) {
  Open();
  const auto source = std::make_shared<PatternSource>(remote.seed);
  CachedFile file = cache->OpenFile(remote.id, source);
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, 1));
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, 16 * kBlock));
  const ReadCounters counters = file.counters();
  EXPECT_EQ(counters.cache_read_bytes, kBlock);
  EXPECT_EQ(counters.source_read_bytes, 16 * kBlock);
  EXPECT_EQ(counters.source_read_count, source->ranges().size());
  EXPECT_EQ(counters.cache_write_bytes, 16 * kBlock);
}

TEST_F(LargeFetch, TheFirstErrorOrExceptionCancelsTheOtherCallsAndReachesTheCaller) {
  Open();
  for (const bool throws : {false, true}) {
    ASSERT_OK(cache->Clear());
    Event is_holding;
    const auto source =
        std::make_shared<PatternSource>(remote.seed, [&](uint64_t offset, const CallContext& call) {
          if (offset == 0) {
            is_holding.Set();
            released.Wait(call.stop);
            return call.Check();
          }
          is_holding.Wait();
          return throws ? throw std::domain_error("mine") : Status(StatusCode::kNotFound, "mine");
        });
    CachedFile file = cache->OpenFile(remote.id, source);
    Bytes out(4 * kBlock);
    if (throws) {
      EXPECT_THROW(static_cast<void>(file.ReadAt(0, out)), std::domain_error);
    } else {
      EXPECT_TRUE(HasCode(file.ReadAt(0, out), StatusCode::kNotFound, "mine"));
    }
    EXPECT_EQ(file.counters().source_error_count, 2);
    EXPECT_EQ(Read(remote), 16 * kBlock);
  }
}

using LargeFetchFromAPeer = ClusterFixture;

TEST_F(LargeFetchFromAPeer, WhatThePeerSentIsHandedOverBeforeTheSourceIsAskedForTheRest) {
  Member& a = Add("a");
  Member& b = Add("b", [](Options& own) { own.scan.max_source_request_bytes = 2 * kBlock; });
  SetMembers("a");
  SetMembers("ab");
  const RemoteFile file = FileOwnedBy("b");
  a.ReadRange(file, 0, 2 * kBlock);
  const auto source = std::make_shared<PatternSource>(file.seed, [&](uint64_t, const CallContext&) {
    EXPECT_OK(b.cache->Flush());
    EXPECT_EQ(b.CachedBytes(file), 2 * kBlock);
    return Status();
  });
  CachedFile opened = b.cache->OpenFile(file.id, source);
  EXPECT_TRUE(ReadsPattern(opened, file.seed, 0, 4 * kBlock));
  EXPECT_EQ(source->bytes(), 2 * kBlock);
}

}  // namespace
}  // namespace datacache::test
