// Readers that want the same block, prefetches, and queries that end early.
#include <atomic>
#include <stdexcept>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

class SharedLoads : public CacheFixture {
 protected:
  SharedLoads() { Open(); }

  // A source whose reads wait for `released`, or for their call to be cancelled.
  std::shared_ptr<PatternSource> SlowSource(const std::function<Status()>& outcome = [] {
    return Status();
  }) {
    return std::make_shared<PatternSource>(
        remote.seed, [this, outcome](uint64_t, const CallContext& context) {
          fetching.Set();
          return released.Wait(context.stop) ? outcome() : context.Check();
        });
  }

  // Returns once this many readers are blocked on another reader's load.
  void AwaitWaiters(size_t count) const {
    EXPECT_TRUE(Eventually([&] { return waiting_reader_count() == count; }));
  }

  const RemoteFile remote{1, 100 * kBlock};
  Event fetching;
  Event released;
};

TEST_F(SharedLoads, ManyReadersOfOneBlockCauseOneLoad) {
  for (const Fill fill : {Fill::kAsync, Fill::kSync}) {
    ASSERT_OK(cache->Clear());
    const auto source =
        std::make_shared<PatternSource>(remote.seed, [&](uint64_t, const CallContext&) {
          AwaitWaiters(63);
          return Status();
        });
    RunThreads(64, [&](size_t thread) {
      CachedFile file = cache->OpenFile(remote.id, source, {.fill = fill});
      EXPECT_TRUE(ReadsPattern(file, remote.seed, thread * 100, 100));
    });
    EXPECT_EQ(source->ranges().size(), 1);
  }
}

TEST_F(SharedLoads, OverlappingReadersFetchEachBlockOnce) {
  const auto source = std::make_shared<PatternSource>(remote.seed);
  CachedFile file = cache->OpenFile(remote.id, source, {.fill = Fill::kAsync});
  RunThreads(8, [&](size_t thread) {
    for (uint64_t i = 0; i <= 90; i += 5) {
      EXPECT_TRUE(
          ReadsPattern(file, remote.seed, (thread % 2 == 0 ? i : 90 - i) * kBlock, 10 * kBlock));
    }
  });
  EXPECT_EQ(source->bytes(), remote.id.size_bytes);
}

TEST_F(SharedLoads, AWaiterTakesOverFromALoaderThatFailsThrowsOrIsCancelled) {
  for (uint64_t way = 0; way < 3; ++way) {
    Event started;
    Event go_on;
    const auto query = std::make_shared<QueryContext>();
    const auto failing =
        std::make_shared<PatternSource>(remote.seed, [&](uint64_t, const CallContext& context) {
          started.Set();
          if (!go_on.Wait(context.stop)) return context.Check();
          return way == 0 ? Status(StatusCode::kIoError, "mine") : throw std::domain_error("mine");
        });
    std::jthread loader([&] {
      Bytes out(10);
      try {
        EXPECT_TRUE(
            HasCode(cache->OpenFile(remote.id, failing, {.query = query}).ReadAt(way * kBlock, out),
                    way == 0 ? StatusCode::kIoError : StatusCode::kCancelled));
      } catch (const std::domain_error&) {
        EXPECT_EQ(way, 1);
      }
    });
    started.Wait();
    std::jthread waiter([&] { EXPECT_EQ(ReadRange(remote, way * kBlock, 10), kBlock); });
    AwaitWaiters(1);
    way == 2 ? query->Cancel() : go_on.Set();
  }
}

TEST_F(SharedLoads, AQueryThatEndsStopsWaitingForAnothersLoad) {
  std::jthread loader([&] {
    CachedFile file = cache->OpenFile(remote.id, SlowSource());
    EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, 10));
  });
  fetching.Wait();
  const auto wait = [&](const std::shared_ptr<QueryContext>& query) {
    Bytes out(10);
    return cache->OpenFile(remote.id, SlowSource(), {.query = query}).ReadAt(0, out).status();
  };
  // A deadline that passed before the wait began proves nothing, so later ones are tried until a
  // read has come as far as its miss.
  const uint64_t miss_count = blocks().stats().miss_count;
  for (std::chrono::milliseconds time(10); blocks().stats().miss_count == miss_count; time *= 2) {
    const CallContext limits{.deadline = std::chrono::steady_clock::now() + time};
    EXPECT_TRUE(
        HasCode(wait(std::make_shared<QueryContext>(limits)), StatusCode::kDeadlineExceeded));
  }

  std::stop_source hosts_own;
  for (const bool by_token : {false, true}) {
    const auto query = std::make_shared<QueryContext>(CallContext{hosts_own.get_token()});
    std::jthread waiter([&] { EXPECT_TRUE(HasCode(wait(query), StatusCode::kCancelled)); });
    AwaitWaiters(1);
    by_token ? static_cast<void>(hosts_own.request_stop()) : query->Cancel();
  }
  released.Set();
}

TEST_F(SharedLoads, APrefetchLoadsWhatIsMissingAndIsNoUse) {
  SetRoomFor(20);
  Open();
  const RemoteFile hot(2, 8 * kBlock);
  Read(hot);
  Read(hot);
  const auto source = std::make_shared<PatternSource>(remote.seed);
  CachedFile file = cache->OpenFile(remote.id, source);
  for (uint64_t at = 0; at < remote.id.size_bytes; at += 5 * kBlock) {
    ASSERT_OK(file.Prefetch(at + 1, 5 * kBlock - 2));
    ASSERT_OK(file.AwaitPrefetches());
    EXPECT_EQ(ReadRange(remote, at, 5 * kBlock), 0);
    ASSERT_OK(file.Prefetch(at, 5 * kBlock));
  }
  ASSERT_OK(file.AwaitPrefetches());
  EXPECT_EQ(source->bytes(), remote.id.size_bytes);
  EXPECT_EQ(file.counters().read_bytes, 0);
  EXPECT_EQ(Read(hot), 0);
}

TEST_F(SharedLoads, APrefetchsErrorOrExceptionIsKeptForWhoeverAsks) {
  released.Set();
  CachedFile failing =
      cache->OpenFile(remote.id, SlowSource([] { return Status(StatusCode::kNotFound, "gone"); }));
  ASSERT_OK(failing.Prefetch(0, 1));
  EXPECT_TRUE(HasCode(failing.AwaitPrefetches(), StatusCode::kNotFound, "gone"));
  EXPECT_OK(failing.AwaitPrefetches());
  CachedFile throwing =
      cache->OpenFile(remote.id, SlowSource([]() -> Status { throw std::domain_error("x"); }));
  ASSERT_OK(throwing.Prefetch(0, 1));
  EXPECT_TRUE(HasCode(throwing.AwaitPrefetches(), StatusCode::kIoError, "exception"));
  EXPECT_TRUE(Eventually([&] { return cache->metrics().scan.callback_error_count == 1; }));
  EXPECT_EQ(ReadRange(remote, 0, 1), kBlock);
}

TEST_F(SharedLoads, ClosingAFileCancelsItsPrefetchesAndReleasesItsSource) {
  auto source = SlowSource();
  {
    CachedFile file = cache->OpenFile(remote.id, source);
    for (uint64_t i = 0; i < 100; ++i) ASSERT_OK(file.Prefetch(i * kBlock, 1));
    fetching.Wait();
  }
  EXPECT_EQ(source.use_count(), 1);
  released.Set();
  Close();
  EXPECT_EQ(source->bytes(), 0);
}

TEST_F(SharedLoads, PrefetchesTakeTurns) {
  options.scan.prefetch_threads = 1;
  options.scan.max_source_request_bytes = kBlock;
  Open();
  const auto slow = SlowSource();
  CachedFile large = cache->OpenFile(remote.id, slow);
  ASSERT_OK(large.Prefetch(0, remote.id.size_bytes));
  fetching.Wait();
  const auto fast = std::make_shared<PatternSource>(2, [&](uint64_t, const CallContext&) {
    EXPECT_EQ(slow->bytes(), kBlock);
    return Status();
  });
  CachedFile small = cache->OpenFile(RemoteFile(2, kBlock).id, fast);
  ASSERT_OK(small.Prefetch(0, kBlock));
  released.Set();
  ASSERT_OK(small.AwaitPrefetches());
  ASSERT_OK(large.AwaitPrefetches());
  EXPECT_EQ(slow->bytes() + fast->bytes(), remote.id.size_bytes + kBlock);
}

TEST_F(SharedLoads, AFlushWaitsForAPrefetchedBlockThatHasServedAReader) {
  Simulate();
  Open();
  sim->Intercept([this](const SimCall& call) {
    if (call.op != SimOp::kWrite || !call.is_data) return 0;
    fetching.Set();
    released.Wait();
    return 0;
  });
  {
    CachedFile file = cache->OpenFile(remote.id, std::make_shared<PatternSource>(remote.seed));
    ASSERT_OK(file.Prefetch(0, kBlock));
    fetching.Wait();
    EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, kBlock));
    std::atomic<bool> has_flushed = false;
    const std::jthread flusher([&] {
      EXPECT_OK(cache->Flush());
      has_flushed = true;
    });
    EXPECT_TRUE(Eventually([&] { return has_flushed || waiting_flush_count() == 1; }));
    EXPECT_FALSE(has_flushed);
    released.Set();
  }
  Crash();
  Open();
  EXPECT_EQ(CachedBytes(remote), kBlock);
}

TEST_F(SharedLoads, AFillThatIsNotStoredDoesNotSpendTheQuerysLimit) {
  const auto query = std::make_shared<QueryContext>(CallContext{}, kBlock);
  const auto invalidating = std::make_shared<PatternSource>(
      remote.seed,
      [this](uint64_t, const CallContext&) { return cache->Invalidate(remote.id.name); });
  CachedFile file = cache->OpenFile(remote.id, invalidating, {.query = query});
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, 1));
  EXPECT_EQ(query->counters().no_room_bytes, kBlock);
  ReadRange(remote, 0, 1, {.query = query});
  EXPECT_EQ(CachedBytes(remote), kBlock);
}

TEST_F(SharedLoads, ReadAheadIsAtLeastOneBlock) {
  options.scan.max_read_ahead_bytes = kBlock / 2;
  Open();
  CachedFile file = cache->OpenFile(remote.id, std::make_shared<PatternSource>(remote.seed));
  for (uint64_t i = 0; i < 4; ++i) EXPECT_TRUE(ReadsPattern(file, remote.seed, i * kBlock, kBlock));
  ASSERT_OK(file.AwaitPrefetches());
  EXPECT_EQ(CachedBytes(remote), 5 * kBlock);
}

TEST_F(SharedLoads, TheQueueOfPrefetchesIsBounded) {
  CachedFile file = cache->OpenFile(RemoteFile(1, 10'000 * kBlock).id, SlowSource());
  Status status;
  for (uint64_t i = 0; i < 10'000 && status.ok(); ++i) status = file.Prefetch(i * kBlock, 1);
  EXPECT_TRUE(HasCode(status, StatusCode::kBusy));
}

TEST_F(SharedLoads, OnlyASequentialReaderGetsReadAhead) {
  options.scan.max_read_ahead_bytes = 16 * kBlock;
  Open();
  for (const uint64_t stride : {uint64_t{2 * kBlock}, uint64_t{kBlock}}) {
    ASSERT_OK(cache->Clear());
    const auto source = std::make_shared<PatternSource>(remote.seed);
    CachedFile file = cache->OpenFile(remote.id, source);
    for (uint64_t i = 0; i < 40; ++i) {
      EXPECT_TRUE(ReadsPattern(file, remote.seed, i * stride, kBlock));
      ASSERT_OK(file.AwaitPrefetches());
    }
    if (stride != kBlock) {
      EXPECT_EQ(source->bytes(), 40 * kBlock);
      continue;
    }
    EXPECT_EQ(file.counters().cache_read_bytes, 36 * kBlock);
    EXPECT_LE(source->bytes(), (40 + 16) * kBlock);
    EXPECT_LT(source->ranges().size(), 16);
  }
}

// Otherwise the read would keep the other readers' buffers in memory until its own last fetch.
TEST_F(SharedLoads, ALargeReadCollectsWhatOthersLoadBeforeItFetchesMore) {
  const FileId id = RemoteFile(remote.seed, MiB(34)).id;
  const std::jthread first([&] {
    CachedFile file = cache->OpenFile(id, SlowSource());
    EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, kBlock));
  });
  fetching.Wait();
  const auto source = std::make_shared<PatternSource>(remote.seed);
  const std::jthread second([&] {
    CachedFile file = cache->OpenFile(id, source, {.fill = Fill::kAsync});
    EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, id.size_bytes));
  });
  AwaitWaiters(1);
  EXPECT_EQ(source->bytes(), MiB(32));
  released.Set();
}

}  // namespace
}  // namespace datacache::test
