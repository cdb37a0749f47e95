// What the members of a shared cache do when one of them exits, is killed or is stopped.
#include <sys/resource.h>

#include "datacache/tools.h"
#include "support/sharing_fixture.h"

namespace datacache::test {
namespace {

class Takeover : public SharingFixture {
 protected:
  const RemoteFile file_{1, 4 * kBlock};
};

TEST_F(Takeover, AnOwnerThatExitsLeavesEverythingToTheNext) {
  Open();
  const auto guest = Join();
  const auto other_guest = Join();
  Read(file_);
  ReadIn(*guest, {2, kBlock});
  ASSERT_OK(blocks().SetTableTtl("t", std::chrono::hours(1)));
  ASSERT_OK(blocks().SetCapacity(0, MiB(8)));
  Close();

  EXPECT_OK(guest->Flush());
  for (DataCache* const member : {guest.get(), other_guest.get()}) {
    EXPECT_EQ(ReadIn(*member, file_) + ReadIn(*member, {2, kBlock}), 0U);
    EXPECT_EQ(member->block_cache().table_ttls().size(), 1U);
    EXPECT_EQ(member->metrics().block_cache.disks.at(0).capacity_bytes, MiB(8));
  }
  EXPECT_NE(IsOwner(*guest), IsOwner(*other_guest));
}

TEST_F(Takeover, AFillThatIsInFlightWhenTheOwnerExitsIsStoredByTheNext) {
  Open();
  const auto guest = Join();
  const auto source = std::make_shared<PatternSource>(1, [&](uint64_t, const CallContext&) {
    Close();
    return Status();
  });
  CachedFile opened = guest->OpenFile(file_.id, source);
  EXPECT_TRUE(ReadsPattern(opened, 1, 0, file_.id.size_bytes));
  EXPECT_EQ(ReadIn(*guest, file_), 0U);
}

TEST_F(Takeover, TheStoredLabelsWinOverThoseOfAFileThatTheNewOwnerHasOpen) {
  Open();
  const auto guest = Join();
  CachedFile opened = guest->OpenFile(file_.id, std::make_shared<PatternSource>(1), {.table = "a"});
  EXPECT_TRUE(ReadsPattern(opened, 1, 0, kBlock));
  Read(file_, {.table = "b"});
  Close();
  EXPECT_TRUE(ReadsPattern(opened, 1, 0, kBlock));
  ASSERT_OK(guest->InvalidateTable("b"));
  EXPECT_EQ(ReadIn(*guest, Rewritten(file_)), file_.id.size_bytes);
}

TEST_F(Takeover, TheNewOwnerKeepsNothingInMemoryWhoseLabelsItNeverLearned) {
  options.block_cache.memory_tier_bytes = MiB(4);
  Open();
  const auto guest = Join();
  const RemoteFile file(1, kBlock);
  Read(file, {.table = "t"});
  ReadIn(*guest, file);
  ASSERT_TRUE(blocks().Erase({file.id, 0}));
  Close();
  ASSERT_OK(guest->InvalidateTable("t"));
  EXPECT_EQ(ReadIn(*guest, Rewritten(file)), kBlock);
}

TEST_F(Takeover, AKilledOwnerLosesNothingThatWasFlushedAndAFlushReportsTheRest) {
  environment().maintenance_period = {};  // so that the owner saves nothing by itself
  ChildProcess owner([&] {
    Open();
    StopSelf();
    for (;;) pause();
  });
  ASSERT_TRUE(owner.AwaitPause());
  owner.Continue();
  Open();
  Read(file_);
  ASSERT_OK(cache->Flush());
  Read({2, kBlock});
  owner.Kill();

  EXPECT_TRUE(HasCode(cache->Flush(), StatusCode::kIoError, "was killed or stopped"));
  EXPECT_OK(cache->Flush());
  EXPECT_EQ(Read(file_), 0U);
  EXPECT_EQ(Read({2, kBlock}), kBlock);
}

TEST_F(Takeover, AStoppedOwnerIsReplacedAndComesBackAsAGuestWithNothingStale) {
  ShortenSilenceLimit();
  options.block_cache.memory_tier_bytes = MiB(4);
  ChildProcess owner([&] {
    Open();
    Read(file_);
    Read({2, kBlock});
    ASSERT_OK(cache->Flush());
    StopSelf();
    EXPECT_EQ(Read(Rewritten(file_)), 0U);
    EXPECT_FALSE(IsOwner(*cache));
    EXPECT_TRUE(Eventually([&] { return Read({3, kBlock}) == 0; }));
    EXPECT_TRUE(Eventually([&] { return bool{Logged("another process has taken over")}; }));
    StopSelf();
    EXPECT_TRUE(Eventually([&] { return IsOwner(*cache); }));
    EXPECT_EQ(Read(Rewritten(file_)) + Read({2, kBlock}) + Read({3, kBlock}), 0U);
    Close();
  });
  ASSERT_TRUE(owner.AwaitPause());
  Open();
  EXPECT_TRUE(IsOwner(*cache));
  EXPECT_EQ(Read({2, kBlock}), 0U);
  ASSERT_OK(cache->Invalidate(file_.id.name));
  EXPECT_EQ(Read(Rewritten(file_)), file_.id.size_bytes);

  owner.Continue();
  ASSERT_TRUE(owner.AwaitPause());
  Close();
  owner.Continue();
  EXPECT_EQ(owner.Wait(), ChildProcess::Outcome::kPassed);
  const DirectoryReport report = ValueOf(VerifyDirectory(directory.path()));
  EXPECT_EQ(report.block_count, 6U);
  EXPECT_EQ(report.damaged_block_count + report.damaged_metadata_count, 0U);
}

// A guest that takes over from a stopped owner copies the catalog.
TEST_F(Takeover, AFullCacheHasRoomInItsQuotaForASecondCatalog) {
  for (const uint64_t quota_bytes : {MiB(1), MiB(8)}) {
    options.block_cache.disks[0].capacity_bytes = quota_bytes;
    Open();
    for (uint64_t seed = 0; seed < quota_bytes / KiB(4); ++seed) Read({seed, 100});
    ASSERT_OK(cache->Flush());
    Read({1, 2 * quota_bytes});
    Close();
    const uint64_t catalog_bytes = file_size(FileEndingIn(directory.path(), ".catalog"));
    EXPECT_GT(catalog_bytes, quota_bytes / 64);
    EXPECT_GT(AllocatedBytes(directory.path()) + kBlock, quota_bytes * 9 / 10);
    EXPECT_LE(AllocatedBytes(directory.path()) + catalog_bytes, quota_bytes);
  }
}

// The child stands for an owner that was stopped between passing the fence and its system call.
TEST_F(Takeover, AStoppedOwnersLateWriteCannotBringAnInvalidatedBlockBack) {
  ShortenSilenceLimit();
  ChildProcess owner([&] {
    Open();
    Read(file_);
    ASSERT_OK(cache->Flush());
    const std::filesystem::path catalog = FileEndingIn(directory.path(), ".catalog");
    const std::string records = ReadFile(catalog);
    FILE* const late = std::fopen(catalog.c_str(), "r+e");
    StopSelf();
    EXPECT_EQ(pwrite(fileno(late), records.data(), records.size(), 0), std::ssize(records));
    std::fclose(late);
    ChildProcess::Pause();
  });
  ASSERT_TRUE(owner.AwaitPause());
  Open();
  ASSERT_OK(cache->Invalidate(file_.id.name));
  owner.Continue();
  ASSERT_TRUE(owner.AwaitPause());
  Close();
  EXPECT_EQ(owner.Kill(), ChildProcess::Outcome::kKilled);
  const DirectoryReport report = ValueOf(InspectDirectory(directory.path()));
  EXPECT_EQ(report.block_count + report.damaged_block_count, 0U);
}

TEST_F(Takeover, AGuestThatIsStoppedInAFetchHoldsUpNobodyAndStoresNothingStale) {
  ShortenSilenceLimit();
  ChildProcess guest([&] {
    StopSelf();
    Open();
    const auto source = std::make_shared<PatternSource>(1, [](uint64_t, const CallContext&) {
      StopSelf();
      return Status();
    });
    CachedFile opened = cache->OpenFile(file_.id, source);
    EXPECT_TRUE(ReadsPattern(opened, 1, 0, file_.id.size_bytes));
    Close();
  });
  ASSERT_TRUE(guest.AwaitPause());
  Open();
  guest.Continue();
  ASSERT_TRUE(guest.AwaitPause());
  EXPECT_EQ(Read(file_), file_.id.size_bytes);
  ASSERT_OK(cache->Invalidate(file_.id.name));
  guest.Continue();
  EXPECT_EQ(guest.Wait(), ChildProcess::Outcome::kPassed);
  EXPECT_EQ(CachedBytes(file_), 0U);
}

TEST_F(Takeover, AForkedChildOfAKilledOwnerKeepsNobodyOut) {
  ShortenSilenceLimit();
  std::array<int, 2> lifeline{};
  ASSERT_EQ(pipe(lifeline.data()), 0);
  ChildProcess owner([&] {
    Open();
    Read(file_);
    ASSERT_OK(cache->Flush());
    close(lifeline[1]);
    if (char byte = 0; fork() == 0) _exit(static_cast<int>(read(lifeline[0], &byte, 1)));
    ChildProcess::Pause();
  });
  ASSERT_TRUE(owner.AwaitPause());
  owner.Kill();
  Open();
  EXPECT_EQ(Read(file_), 0U);
  for (const int end : lifeline) close(end);
}

TEST_F(Takeover, AnOwnerAtItsLimitOfConnectionsIsNotTakenForStopped) {
  ChildProcess owner([&] {
    // The owner takes its limit when it starts. Later, a sanitizer needs descriptors of its own.
    rlimit usual{};
    ASSERT_EQ(getrlimit(RLIMIT_NOFILE, &usual), 0);
    const rlimit few{40, usual.rlim_max};
    ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &few), 0);
    options.block_cache.io_engine = IoEngine::kPread;
    Open();
    ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &usual), 0);
    StopSelf();
    for (;;) pause();
  });
  ASSERT_TRUE(owner.AwaitPause());
  owner.Continue();
  std::vector<std::unique_ptr<DataCache>> guests(22);
  RunThreads(guests.size(), [&](size_t i) {
    guests[i] = Join();
    ReadIn(*guests[i], file_);
  });
  for (const auto& guest : guests) EXPECT_FALSE(IsOwner(*guest));
  guests.resize(1);
  EXPECT_TRUE(Eventually([&] { return ReadIn(*guests[0], file_) == 0; }));
}

TEST_F(Takeover, AnOwnerWithoutDescriptorsDoesNotMakeAGuestsReadHang) {
  if (kIsSanitized) GTEST_SKIP() << "the sanitizers need descriptors themselves";
  ShortenSilenceLimit();
  ChildProcess owner([&] {
    Open();
    StopSelf();
    for (;;) pause();
  });
  ASSERT_TRUE(owner.AwaitPause());
  owner.Continue();
  Open();
  owner.ForbidNewDescriptors();
  // The read misses once its idle connections have been closed.
  EXPECT_TRUE(Eventually([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(400));
    Read(file_);
    return Read(file_) > 0;
  }));
  EXPECT_FALSE(IsOwner(*cache));
}

TEST_F(Takeover, TheMembersMeetAgainAfterTheDirectoryIsDeleted) {
  ShortenSilenceLimit();
  options.block_cache.disks[0].path = directory.path() / "cache";
  Open();
  const auto guest = Join();
  Read(file_);
  std::filesystem::rename(directory.path() / "cache", directory.path() / "old");
  std::filesystem::remove_all(directory.path() / "old");
  const auto newcomer = Join();
  ReadIn(*newcomer, {2, kBlock});
  for (DataCache* const member : {cache.get(), guest.get()}) {
    EXPECT_TRUE(
        Eventually([&] { return member->block_cache().Contains({RemoteFile(2, kBlock).id}); }));
    ReadIn(*member, file_);
  }
  EXPECT_EQ(ReadIn(*newcomer, file_), 0U);
}

}  // namespace
}  // namespace datacache::test
