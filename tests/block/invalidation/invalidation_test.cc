#include <atomic>
#include <cerrno>
#include <cstring>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using Invalidation = CacheFixture;

TEST_F(Invalidation, DropsExactlyWhatItNames) {
  Simulate();
  const ReadOptions labels[] = {{.table = "t", .partition = "1"},
                                {.table = "t", .partition = "2"},
                                {.table = "t2", .partition = "1"},
                                {}};
  const auto survivors = [&](const std::function<Status()>& invalidate) {
    Open();
    for (uint64_t i = 0; i < 4; ++i) Read(RemoteFile(i, kBlock), labels[i]);
    EXPECT_OK(cache->Flush());
    EXPECT_OK(invalidate());
    Crash();
    Open();
    std::string left;
    for (uint64_t i = 0; i < 4; ++i)
      left += CachedBytes(RemoteFile(i, kBlock)) > 0 ? std::to_string(i) : "";
    return left;
  };
  EXPECT_EQ(survivors([&] { return cache->Invalidate(RemoteFile(1, 0).id.name); }), "023");
  EXPECT_EQ(survivors([&] { return cache->InvalidatePartition("t", "1"); }), "123");
  EXPECT_EQ(survivors([&] { return cache->InvalidateTable("t"); }), "23");
  EXPECT_EQ(survivors([&] { return cache->InvalidateTable(""); }), "0123");
  EXPECT_EQ(survivors([&] { return cache->Clear(); }), "");
  EXPECT_EQ(survivors([&] { return cache->Clear(ClearMode::kAsync); }), "");
}

TEST_F(Invalidation, CoversEveryVersionAndEveryTier) {
  Open();
  RemoteFile versions[] = {{1, 1000}, {1, 3 * kBlock}};
  for (const RemoteFile& file : versions) Read(file, {.kind = DataKind::kIndex});
  ASSERT_OK(cache->Invalidate(versions[0].id.name));
  for (RemoteFile& file : versions) {
    file.seed = 2;
    EXPECT_EQ(Read(file, {.kind = DataKind::kIndex}), file.id.size_bytes);
  }
}

TEST_F(Invalidation, ATableTakesTheIndexPagesOfAReaderThatGaveNoLabel) {
  Open();
  RemoteFile file(1, 1000);
  Read(file, {.kind = DataKind::kIndex});
  Read(file, {.table = "t"});
  ASSERT_OK(cache->InvalidateTable("t"));
  file.seed = 2;
  EXPECT_EQ(Read(file, {.kind = DataKind::kIndex}), 1000);
}

TEST_F(Invalidation, ALabelCoversBlocksThatOtherDisksGotWithoutIt) {
  Simulate();
  options.block_cache.disks = {{"a", MiB(4)}, {"b", MiB(4)}};
  Open();
  const RemoteFile file(1, 20 * kBlock);
  ReadRange(file, 0, 1, {.table = "t"});
  Read(file);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(Invalidation, ALabelCoversADiskThatWasAwayWhenItWasGiven) {
  const std::vector<DiskOptions> both = {{"b", MiB(4)}, {"a", MiB(4)}};
  const RemoteFile file(1, 20 * kBlock);
  for (const bool comes_late : {false, true}) {
    for (const ReadOptions& before : std::vector<ReadOptions>{
             {}, {.table = "t"}, {.table = "t", .partition = "old"}, {.table = "old"}}) {
      SCOPED_TRACE(before.table + "/" + before.partition + (comes_late ? ", late" : ""));
      Close();
      Simulate();
      options.block_cache.disks = both;
      Open();
      Read(file, before);
      options.block_cache.disks = {both[1]};
      Open();
      Read(file, {.fill = Fill::kNone, .table = "t", .partition = "p"});
      options.block_cache.disks = both;
      sim->Intercept(
          [&](const SimCall& call) { return comes_late && call.directory == "b" ? EIO : 0; });
      Open();
      sim->Intercept({});
      clock->Advance(std::chrono::minutes(1));
      Maintain();
      const bool labels_conflict = before.table == "old" || before.partition == "old";
      EXPECT_EQ(disk(0).block_count + disk(1).block_count, labels_conflict ? 0 : 20);
      ASSERT_OK(cache->InvalidatePartition("t", "p"));
      Crash();
      Open();
      EXPECT_EQ(CachedBytes(file), 0);
    }
  }
}

TEST_F(Invalidation, AnOpenWhileADiskJoinsDoesNotSettleOnItsOldLabel) {
  Simulate();
  const RemoteFile file(1, 20 * kBlock);
  options.block_cache.disks = {{"b", MiB(4)}, {"a", MiB(4)}};
  Open();
  Read(file, {.table = "old"});
  options.block_cache.disks = {{"a", MiB(4)}};
  Open();
  Read(file, {.table = "t"});
  options.block_cache.disks = {{"b", MiB(5)}, {"a", MiB(4)}};
  sim->Intercept([](const SimCall& call) { return call.directory == "b" ? EIO : 0; });
  Open();
  uint64_t seen_bytes = 0;
  sim->Intercept([&](const SimCall& call) {  // b grows to its new quota just after it is loaded
    if (call.op == SimOp::kResize && call.is_data) seen_bytes = CachedBytes(file);
    return 0;
  });
  clock->Advance(std::chrono::minutes(1));
  Maintain();
  sim->Intercept({});
  ASSERT_EQ(seen_bytes, file.id.size_bytes);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(Invalidation, ALabelCountsFromTheOpenAndTheLastOpenWins) {
  Open();
  const RemoteFile remote(1, kBlock);
  Read(remote);
  CachedFile first = cache->OpenFile(remote.id, std::make_shared<PatternSource>(1),
                                     {.table = "t", .partition = "1"});
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(CachedBytes(remote), 0);

  Read(remote, {.table = "t", .partition = "2"});
  EXPECT_TRUE(ReadsPattern(first, 1, 0, 1));
  ASSERT_OK(cache->InvalidatePartition("t", "2"));
  EXPECT_EQ(CachedBytes(remote), 0);
}

TEST_F(Invalidation, AFetchInFlightIsNeitherStoredNorShared) {
  Open();
  RemoteFile file(1, kBlock);
  Event fetching;
  Event released;
  std::jthread slow([&, id = file.id] {
    CachedFile old =
        cache->OpenFile(id,
                        std::make_shared<PatternSource>(1,
                                                        [&](uint64_t, const CallContext&) {
                                                          fetching.Set();
                                                          released.Wait();
                                                          return Status();
                                                        }),
                        {.kind = DataKind::kIndex});
    EXPECT_TRUE(ReadsPattern(old, 1, 0, kBlock));
  });
  fetching.Wait();
  EXPECT_OK(cache->Invalidate(file.id.name));
  file.seed = 2;
  EXPECT_EQ(Read(file, {.fill = Fill::kNone}), kBlock);
  released.Set();
  slow.join();
  EXPECT_EQ(Read(file, {.kind = DataKind::kIndex}), kBlock);
}

TEST_F(Invalidation, APendingFillIsNeitherServedNorStored) {
  Simulate();
  Open();
  Event writing;
  Event released;
  sim->Intercept([&](const SimCall& call) {
    if (call.op == SimOp::kWrite && call.is_data) {
      writing.Set();
      released.Wait();
    }
    return 0;
  });
  RemoteFile file(1, 4 * kBlock);
  for (uint64_t i = 0; i < 4; ++i)
    ReadRange(file, i * kBlock, 1, {.fill = Fill::kAsync, .table = "t"});
  writing.Wait();
  EXPECT_OK(cache->InvalidateTable("t"));
  file.seed = 2;
  EXPECT_EQ(Read(file, {.fill = Fill::kNone}), 4 * kBlock);
  released.Set();
  Open();
  sim->Intercept({});
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(Invalidation, AnOpenFileFetchesAgainAndGoesOnCaching) {
  Open();
  const RemoteFile remote(1, kBlock);
  const auto source = std::make_shared<PatternSource>(1);
  CachedFile file = cache->OpenFile(remote.id, source);
  EXPECT_TRUE(ReadsPattern(file, 1, 0, kBlock));
  ASSERT_OK(cache->Clear());
  for (int i = 0; i < 2; ++i) EXPECT_TRUE(ReadsPattern(file, 1, 0, kBlock));
  EXPECT_EQ(source->bytes(), 2 * kBlock);
}

TEST_F(Invalidation, ABlockInUseGoesWhenItsReaderFinishes) {
  Simulate();
  SetRoomFor(2);
  Open();
  const RemoteFile file(1, kBlock);
  Read(file);
  Event reading;
  Event released;
  sim->Intercept([&](const SimCall& call) {
    if (call.op == SimOp::kRead) {
      reading.Set();
      released.Wait();
    }
    return 0;
  });
  std::jthread reader([&] { EXPECT_EQ(Read(file), 0) << "its space was not reused under it"; });
  reading.Wait();
  EXPECT_OK(cache->Clear());
  EXPECT_EQ(disk().used_bytes, kBlock);
  Read(RemoteFile(2, 5 * kBlock));
  EXPECT_OK(cache->Clear());
  released.Set();
  reader.join();
  sim->Intercept({});
  EXPECT_EQ(disk().used_bytes, 0);
}

TEST_F(Invalidation, AClearGivesTheSpaceBackAtOnceOrInTheBackground) {
  Open();
  const RemoteFile file(1, MiB(8));
  Read(file);
  ASSERT_OK(cache->Clear());
  EXPECT_LT(AllocatedBytes(directory.path()), KiB(256));
  Read(file);
  ASSERT_OK(cache->Clear(ClearMode::kAsync));
  EXPECT_EQ(CachedBytes(file), 0);
  EXPECT_TRUE(Eventually([&] { return AllocatedBytes(directory.path()) < KiB(256); }));
}

TEST_F(Invalidation, ADiskThatWasNotListedComesBackEmpty) {
  Simulate();
  const std::vector<DiskOptions> both = {{"a", MiB(4)}, {"b", MiB(4)}};
  const RemoteFile kept(1, 20 * kBlock);
  RemoteFile changed(2, 20 * kBlock);
  options.block_cache.disks = both;
  Open();
  Read(kept);
  const uint64_t kept_on_a = disk(0).used_bytes;
  Read(changed);
  options.block_cache.disks = {both[0]};
  Open();
  ASSERT_OK(cache->Invalidate(changed.id.name));
  options.block_cache.disks = both;
  Open();
  EXPECT_EQ(disk(1).block_count, 0);
  EXPECT_EQ(CachedBytes(kept), kept_on_a);
  EXPECT_TRUE(Logged("disk b: starts empty, because it missed an invalidation"));
}

TEST_F(Invalidation, DisksThatEachMissedOneBothComeBackEmpty) {
  Simulate();
  const std::vector<DiskOptions> both = {{"a", MiB(4)}, {"b", MiB(4)}};
  options.block_cache.disks = both;
  Open();
  Read(RemoteFile(1, 20 * kBlock));
  for (const DiskOptions& alone : both) {
    options.block_cache.disks = {alone};
    Open();
    ASSERT_OK(cache->Invalidate("something"));
  }
  options.block_cache.disks = both;
  Open();
  EXPECT_EQ(CachedBytes(RemoteFile(1, 20 * kBlock)), 0);
  Read(RemoteFile(1, 20 * kBlock));
  Open();
  EXPECT_EQ(Read(RemoteFile(1, 20 * kBlock)), 0);
}

TEST_F(Invalidation, ADiskThatWasFailingComesBackEmptyUnlessItCaughtUp) {
  for (const bool catches_up : {false, true}) {
    Close();
    Simulate();
    options.block_cache.disks = {{"a", MiB(4)}, {"b", MiB(4)}};
    const RemoteFile kept(1, 20 * kBlock);
    const RemoteFile changed(2, 20 * kBlock);
    Open();
    ASSERT_OK(cache->Invalidate("so that b has this run's first mark"));
    Read(kept);
    Read(changed);
    ASSERT_OK(cache->Flush());
    sim->Intercept([](const SimCall& call) { return call.directory == "b" ? EIO : 0; });
    ASSERT_OK(cache->Invalidate(changed.id.name));
    sim->Intercept({});
    clock->Advance(std::chrono::minutes(1));
    if (catches_up) Maintain();
    Crash();
    Open();
    EXPECT_EQ(CachedBytes(changed), 0);
    EXPECT_EQ(disk(1).block_count > 0, catches_up);
  }
}

TEST_F(Invalidation, SaysSoWhenNoDiskCanRecordIt) {
  Simulate();
  const RemoteFile file(1, kBlock);
  Open();
  Read(file);
  ASSERT_OK(cache->Flush());
  sim->Intercept([](const SimCall&) { return EIO; });
  EXPECT_TRUE(
      HasCode(cache->Invalidate(file.id.name), StatusCode::kIoError, "no disk could record"));
  sim->Intercept({});
  clock->Advance(std::chrono::minutes(1));
  Maintain();
  EXPECT_EQ(CachedBytes(file), 0);
  Crash();
  Open();
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(Invalidation, OneThatNoDiskRecordedCountsAgainstThoseThatStayDown) {
  const RemoteFile file(1, 20 * kBlock);
  for (const bool is_retried_before_the_stop : {true, false}) {
    Close();
    Simulate();
    options.block_cache.disks = {{"a", MiB(4)}, {"b", MiB(4)}};
    Open();
    Read(file);
    ASSERT_OK(cache->Flush());
    sim->Intercept([](const SimCall&) { return EIO; });
    EXPECT_FALSE(cache->Invalidate(file.id.name).ok());
    sim->Intercept([](const SimCall& call) { return call.directory == "b" ? EIO : 0; });
    if (is_retried_before_the_stop) {
      clock->Advance(std::chrono::minutes(1));
      Maintain();
    } else {
      Close();
    }
    Crash();
    sim->Intercept({});
    Open();
    EXPECT_EQ(CachedBytes(file), 0);
  }
}

TEST_F(Invalidation, ARepeatIsFinalAfterAnEarlierProcessFailedToSyncIt) {
  Simulate();
  const RemoteFile file(1, 100);
  Open();
  Read(file);
  ASSERT_OK(cache->Flush());
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kSync ? EIO : 0; });
  EXPECT_FALSE(cache->Invalidate(file.id.name).ok());
  Crash(/*power_loss=*/false);
  sim->Intercept({});
  Open();
  ASSERT_OK(cache->Invalidate(file.id.name));
  Crash();
  Open();
  EXPECT_EQ(CachedBytes(file), 0);
}

// Each invalidation is followed by new bytes under the same id, so a reader that begins after it
// and gets older ones has been served something that should be gone.
TEST_F(Invalidation, IsFinalUnderConcurrentReadsAndFills) {
  options.block_cache.disks = {{directory.path() / "a", MiB(1)}, {directory.path() / "b", MiB(1)}};
  Open();
  struct Changing : Source {
    Status ReadAt(uint64_t /*offset*/, std::span<std::byte> out,
                  const CallContext& /*context*/) override {
      std::memset(out.data(), content, out.size());
      return {};
    }
    std::atomic<uint8_t> content = 0;
  };
  const auto source = std::make_shared<Changing>();
  const FileId id{"file", 4 * kBlock, 1};
  std::atomic<uint8_t> acknowledged = 0;
  RunThreads(4, [&](size_t thread) {
    CachedFile file = cache->OpenFile(
        id, source,
        {.fill = Fill::kAsync, .kind = static_cast<DataKind>(thread % 2), .table = "t"});
    Bytes bytes(id.size_bytes);
    for (uint8_t oldest = 0; oldest < 100; oldest = acknowledged) {
      EXPECT_OK(file.ReadAt(0, bytes));
      for (size_t at = 0; at < bytes.size(); at += kBlock) EXPECT_GE(bytes[at], std::byte{oldest});
      if (thread != 0) continue;
      const uint8_t next = ++source->content;
      EXPECT_OK(next % 3 == 0 ? cache->Invalidate(id.name)
                              : (next % 3 == 1 ? cache->InvalidateTable("t")
                                               : cache->Clear(ClearMode::kAsync)));
      acknowledged = next;
    }
  });
}

}  // namespace
}  // namespace datacache::test
