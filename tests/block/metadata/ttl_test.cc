#include <cerrno>

#include "support/queue_fixture.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class Ttl : public QueueFixture {
 protected:
  uint64_t TtlBlocksAfter(std::chrono::seconds time) {
    clock->Advance(time);
    Maintain();
    return queue(BlockQueue::kTtl).block_count;
  }

  using Ttls = std::map<std::string, std::chrono::seconds>;
};

TEST_F(Ttl, RunsFromEachBlocksFillAndReadsDoNotRenewIt) {
  Open();
  const RemoteFile file(1, 10 * kSmallBlock);
  ReadRange(file, 0, 4 * kSmallBlock, {.ttl = 100s});
  clock->Advance(60s);
  Read(file, {.ttl = 100s});
  EXPECT_EQ(TtlBlocksAfter(39s), 10);
  EXPECT_EQ(TtlBlocksAfter(1s), 6);
  EXPECT_EQ(Read(file, {.ttl = 100s}), 0);
  EXPECT_EQ(TtlBlocksAfter(59s), 6);
  EXPECT_EQ(TtlBlocksAfter(1s), 0);
  EXPECT_EQ(counts(), (Counts{10, 0, 0, 0}));
}

TEST_F(Ttl, AnExpiredBlockIsOnProbationHoweverOftenItWasRead) {
  for (const bool restarts : {false, true}) {
    Open();
    const RemoteFile file = Fill(10, {.ttl = 100s});
    for (int i = 0; i < 3; ++i) Read(file);
    clock->Advance(100s);
    if (restarts) Open();
    Fill(100);
    EXPECT_EQ(CachedBlocks(file), 0) << restarts;
  }
}

TEST_F(Ttl, ATablesCanBeSetExtendedShortenedAndRemovedForCachedBlocks) {
  Open();
  Fill(10, {.table = "t", .partition = "a"});
  Fill(5, {.table = "t", .partition = "b"});
  Fill(7, {.table = "other"});
  clock->Advance(50s);
  ASSERT_OK(blocks().SetTableTtl("t", 100s));
  EXPECT_EQ(counts(), (Counts{7, 0, 0, 15}));
  EXPECT_EQ(TtlBlocksAfter(50s), 0);
  ASSERT_OK(blocks().SetTableTtl("t", 1000s));
  EXPECT_EQ(TtlBlocksAfter(100s), 15);
  ASSERT_OK(blocks().SetTableTtl("t", 300s));
  EXPECT_EQ(TtlBlocksAfter(99s), 15);
  EXPECT_EQ(TtlBlocksAfter(1s), 0);
  Fill(3, {.table = "t"});
  EXPECT_EQ(TtlBlocksAfter(0s), 3);
  ASSERT_OK(blocks().SetTableTtl("t", std::nullopt));
  EXPECT_EQ(counts(), (Counts{25, 0, 0, 0}));
  EXPECT_TRUE(blocks().table_ttls().empty());
}

TEST_F(Ttl, AFilesOwnComesBeforeItsTables) {
  Open();
  ASSERT_OK(blocks().SetTableTtl("t", 100s));
  Fill(1, {.ttl = 0s, .table = "t"});
  Fill(2, {.ttl = 10s, .table = "t"});
  Fill(4, {.table = "t"});
  Fill(8, {.kind = DataKind::kDisposable, .table = "t"});
  const RemoteFile labelled_later = Fill(16);
  Read(labelled_later, {.table = "t"});
  EXPECT_EQ(TtlBlocksAfter(0s), 22);
  Open();
  EXPECT_EQ(TtlBlocksAfter(10s), 20);
}

TEST_F(Ttl, LastsThroughAPowerLossAndAClear) {
  Open();
  Fill(10, {.table = "t"});
  Fill(3, {.kind = DataKind::kIndex});
  ASSERT_OK(cache->Flush());
  ASSERT_OK(blocks().SetTableTtl("t", 100s));
  ASSERT_OK(blocks().SetTableTtl("none cached", 5s));
  Crash();
  Open();
  EXPECT_EQ(counts(), (Counts{0, 3, 0, 10}));
  EXPECT_EQ(TtlBlocksAfter(100s), 0);
  ASSERT_OK(cache->Clear());
  Open();
  EXPECT_EQ(blocks().table_ttls(), (Ttls{{"t", 100s}, {"none cached", 5s}}));
}

TEST_F(Ttl, ACrashWhileOneIsSavedLeavesTheOldOrTheNew) {
  for (uint64_t op_count = 0; op_count < 8; ++op_count) {
    Open();
    ASSERT_OK(blocks().SetTableTtl("t", 100s));
    sim->StopAfter(op_count);
    static_cast<void>(blocks().SetTableTtl("t", 200s));
    const bool was_saved = !sim->has_stopped();
    if (was_saved) sim->StopAfter(0);
    Close();
    sim->Restart(/*power_loss=*/true);
    Open();
    const std::chrono::seconds ttl = blocks().table_ttls().at("t");
    EXPECT_TRUE(ttl == 200s || (ttl == 100s && !was_saved)) << op_count;
  }
}

TEST_F(Ttl, TheLatestWordCountsAmongDisks) {
  const DiskOptions a{"a", MiB(1)};
  const DiskOptions b{"b", MiB(1)};
  const auto open_on = [this](std::vector<DiskOptions> disks) {
    options.block_cache.disks = std::move(disks);
    clock->Advance(1s);
    Open();
  };
  open_on({a, b});
  ASSERT_OK(blocks().SetTableTtl("t", 100s));
  open_on({b});
  ASSERT_OK(blocks().SetTableTtl("t", 200s));
  open_on({a, b});
  open_on({a});
  EXPECT_EQ(blocks().table_ttls(), (Ttls{{"t", 200s}}));
}

TEST_F(Ttl, OneThatNoDiskCouldRecordSaysSoAndIsRecordedLater) {
  Open();
  Fill(5, {.table = "t"});
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kWrite ? EIO : 0; });
  EXPECT_TRUE(
      HasCode(blocks().SetTableTtl("t", 100s), StatusCode::kIoError, "no disk could record"));
  EXPECT_EQ(counts(), (Counts{0, 0, 0, 5}));
  sim->Intercept({});
  TtlBlocksAfter(5s);
  Crash();
  Open();
  EXPECT_EQ(blocks().table_ttls(), (Ttls{{"t", 100s}}));
}

TEST_F(Ttl, ThoseOfALateDiskAreKeptBesideOnesSetMeanwhile) {
  Open();
  for (const char* const table : {"kept", "removed"}) ASSERT_OK(blocks().SetTableTtl(table, 100s));
  Close();
  sim->Intercept([](const SimCall&) { return EIO; });
  Open();
  clock->Advance(5s);
  EXPECT_FALSE(blocks().SetTableTtl("new", 5s).ok());
  EXPECT_FALSE(blocks().SetTableTtl("removed", 0s).ok());
  sim->Intercept({});
  TtlBlocksAfter(5s);
  Open();
  EXPECT_EQ(blocks().table_ttls(), (Ttls{{"kept", 100s}, {"new", 5s}}));
}

TEST_F(Ttl, NeitherAShrinkNorALackOfDescriptorsCostsThemOrTheDisk) {
  options.block_cache.disks[0].capacity_bytes = MiB(16);
  Open();
  ASSERT_OK(blocks().SetTableTtl(std::string(8000, 't'), 100s));
  ASSERT_OK(blocks().SetCapacity(0, 0));
  Open();
  EXPECT_EQ(blocks().table_ttls().size(), 1);
  const RemoteFile file = Fill(5);
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kOpenFile ? EMFILE : 0; });
  TtlBlocksAfter(60s);
  EXPECT_TRUE(Logged("Too many open files"));
  EXPECT_EQ(Read(file), 0);
}

TEST_F(Ttl, BadOnesAreRefused) {
  Open();
  EXPECT_TRUE(HasCode(blocks().SetTableTtl("", 1s), StatusCode::kInvalidArgument, "name"));
  EXPECT_TRUE(HasCode(blocks().SetTableTtl("t", -1s), StatusCode::kInvalidArgument, "negative"));
  EXPECT_TRUE(HasCode(blocks().SetTableTtl(std::string(5000, 't'), 1s), StatusCode::kNoSpace,
                      "would pass 4096 bytes"));
  ASSERT_OK(blocks().SetTableTtl("for ever", std::chrono::seconds::max()));
  Fill(5, {.table = "for ever"});
  EXPECT_EQ(TtlBlocksAfter(24h * 365 * 50), 5);
}

// 3 TB of tables on a cache of 1.2 TB, at 10 GB to a block.
TEST_F(Ttl, TablesWithOneStayUnderScansAndYieldWhenItIsOver) {
  SetRoomFor(120);
  Open();
  ASSERT_OK(blocks().SetTableTtl("dimension", 365 * 24h));
  ASSERT_OK(blocks().SetTableTtl("fact", 24h));
  const RemoteFile dimension = Fill(4, {.table = "dimension"});
  const RemoteFile fact = Fill(50, {.table = "fact"});
  const auto scan_the_rest = [this] {
    for (uint64_t table = 0; table < 6; ++table) {
      for (int i = 0; i < 2; ++i) Read(RemoteFile(table, 41 * kSmallBlock), {.table = "rest"});
    }
  };
  for (int hour = 0; hour < 24; ++hour) {
    scan_the_rest();
    ASSERT_EQ(CachedBlocks(dimension) + CachedBlocks(fact), 54) << hour;
    clock->Advance(1h);
  }
  scan_the_rest();
  EXPECT_EQ(CachedBlocks(dimension), 4);
  EXPECT_EQ(CachedBlocks(fact), 0);
}

}  // namespace
}  // namespace datacache::test
