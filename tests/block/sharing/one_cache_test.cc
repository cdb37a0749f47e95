// Several members use one directory as one cache.
#include "support/sharing_fixture.h"

namespace datacache::test {
namespace {

using OneSharedCache = SharingFixture;

TEST_F(OneSharedCache, WhatOneHasFetchedTheOthersHit) {
  Open();
  const auto guest = Join();
  const auto other_guest = Join();
  EXPECT_TRUE(IsOwner(*cache));
  EXPECT_FALSE(IsOwner(*guest));
  for (const uint64_t size : {uint64_t{300}, KiB(5), MiB(5) + 17}) {
    const RemoteFile of_owner(size, size);
    const RemoteFile of_guest(size + 1, size);
    EXPECT_EQ(Read(of_owner), size);
    EXPECT_EQ(ReadIn(*guest, of_guest), size);
    for (DataCache* const member : {cache.get(), guest.get(), other_guest.get()})
      EXPECT_EQ(ReadIn(*member, of_owner) + ReadIn(*member, of_guest), 0U) << size;
  }
}

TEST_F(OneSharedCache, AGuestWorksOnSeveralDisksWithDirectIoAndTheDefaultScanOptions) {
  UseDefaultScanOptions();
  options.block_cache.direct_io = true;
  options.block_cache.disks = {{directory.path() / "a", MiB(16)},
                               {directory.path() / "b", MiB(48)}};
  Open();
  const auto guest = Join();
  const RemoteFile file(1, MiB(12) + 1);
  EXPECT_EQ(ReadIn(*guest, file), file.id.size_bytes);
  ASSERT_OK(guest->Flush());
  EXPECT_EQ(ReadIn(*Join(), file), 0U);
  EXPECT_GT(disk(0).block_count, 0U);
  EXPECT_GT(disk(1).block_count, 2 * disk(0).block_count);
}

TEST_F(OneSharedCache, BlocksThatSeveralMissAtOnceAreFetchedOnce) {
  std::vector<std::unique_ptr<DataCache>> members(4);
  for (auto& member : members) member = Join();
  for (uint64_t seed = 0; seed < members.size(); ++seed) {
    const RemoteFile file(seed, 6 * kBlock);
    Event is_fetching;
    std::atomic<size_t> reader_count = 0;
    const auto source = std::make_shared<PatternSource>(seed, [&](uint64_t, const CallContext&) {
      is_fetching.Set();
      Eventually([&] { return reader_count == members.size(); });
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
      return Status();
    });
    RunThreads(members.size(), [&](size_t i) {
      if (i != seed) is_fetching.Wait();
      CachedFile opened = members[i]->OpenFile(file.id, source);
      ++reader_count;
      EXPECT_TRUE(ReadsPattern(opened, seed, 0, file.id.size_bytes));
    });
    EXPECT_EQ(source->bytes(), file.id.size_bytes) << "member " << seed << " began";
  }
}

TEST_F(OneSharedCache, AWaitingMemberFetchesABlockWhoseFetchFailedAndHeedsItsDeadline) {
  Open();
  const auto guest = Join();
  const RemoteFile file(1, kBlock);
  Event is_fetching;
  Event may_fail;
  const std::jthread failing([&] {
    const auto source = std::make_shared<PatternSource>(1, [&](uint64_t, const CallContext&) {
      is_fetching.Set();
      may_fail.Wait();
      return Status(StatusCode::kIoError, "no");
    });
    Bytes out(1);
    EXPECT_TRUE(HasCode(guest->OpenFile(file.id, source).ReadAt(0, out), StatusCode::kIoError));
  });
  is_fetching.Wait();
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
  Bytes out(1);
  EXPECT_TRUE(HasCode(
      cache
          ->OpenFile(file.id, std::make_shared<PatternSource>(1),
                     {.query = std::make_shared<QueryContext>(CallContext{.deadline = deadline})})
          .ReadAt(0, out),
      StatusCode::kDeadlineExceeded));
  may_fail.Set();
  EXPECT_EQ(Read(file), kBlock);
}

TEST_F(OneSharedCache, AGuestsHitsKeepItsBlocksInTheOneEvictionOrder) {
  options.block_cache.policy = EvictionPolicy::kLru;
  SetRoomFor(4);
  Open();
  const auto guest = Join();
  for (uint64_t seed = 0; seed < 4; ++seed) Read({seed, kBlock});
  EXPECT_EQ(ReadIn(*guest, {0, kBlock}), 0U);
  EXPECT_EQ(ReadIn(*guest, {4, kBlock}), kBlock);
  EXPECT_EQ(CachedBytes({0, kBlock}), kBlock);
  EXPECT_EQ(CachedBytes({1, kBlock}), 0U);
  EXPECT_LE(AllocatedBytes(directory.path()), options.block_cache.disks[0].capacity_bytes);
}

TEST_F(OneSharedCache, AGuestNeverServesTheBlockThatHasTakenAnothersPlace) {
  SetRoomFor(2);
  Open();
  const auto guest = Join();
  const RemoteFile file(1, 2 * kBlock);
  Read(file);
  const auto source = std::make_shared<PatternSource>(1);
  CachedFile opened = guest->OpenFile(file.id, source);
  EXPECT_TRUE(ReadsPattern(opened, 1, 0, 2 * kBlock));
  EXPECT_EQ(source->bytes(), 0U);
  ASSERT_TRUE(blocks().Erase({file.id, 0}) && blocks().Erase({file.id, 1}));
  Read({2, 2 * kBlock});
  EXPECT_TRUE(ReadsPattern(opened, 1, 0, 2 * kBlock));
  EXPECT_EQ(source->bytes(), 2 * kBlock);
  EXPECT_EQ(disk().corrupt_count, 0U);
}

TEST_F(OneSharedCache, ADamagedBlockThatAGuestFindsIsCountedAndReplaced) {
  Open();
  const auto guest = Join();
  const RemoteFile file(1, kBlock);
  Read(file);
  FlipByte(FileEndingIn(directory.path(), ".data"), 10);
  EXPECT_EQ(ReadIn(*guest, file), kBlock);
  EXPECT_EQ(disk().corrupt_count, 1U);
  EXPECT_EQ(ReadIn(*guest, file), 0U);
}

TEST_F(OneSharedCache, ABlockThatIsWrittenAnewByKeyIsNewInEveryMember) {
  options.block_cache.memory_tier_bytes = MiB(4);
  Open();
  const auto writer = Join();
  const auto reader = Join();
  const BlockKey key{{"record", 5000, 1}, 0};
  Bytes out(5000);
  for (uint64_t seed = 0; seed < 3; ++seed) {
    ASSERT_OK(writer->block_cache().Write(key, Pattern(seed, 0, 5000)));
    for (BlockCache* const member : {&blocks(), &reader->block_cache()}) {
      EXPECT_OK(member->Read(key, 0, out));
      EXPECT_TRUE(IsPattern(seed, 0, out));
    }
  }
  EXPECT_TRUE(writer->block_cache().Erase(key));
  EXPECT_FALSE(reader->block_cache().Contains(key));
}

TEST_F(OneSharedCache, AFileThatAGuestWritesIsWarmInAllAndAnAbandonedOneIsFreed) {
  Open();
  const auto guest = Join();
  for (const uint64_t size : {uint64_t{100}, uint64_t{3 * kBlock + 5}}) {
    const RemoteFile file(size, size);
    FileWriter writer = guest->BeginFile({.table = "t"});
    writer.Append(Pattern(file.seed, 0, size));
    ASSERT_OK(writer.Commit(file.id));
    EXPECT_EQ(Read(file) + ReadIn(*guest, file), 0U);
  }
  const uint64_t block_count = disk().block_count;
  guest->BeginFile().Append(Pattern(0, 0, 2 * kBlock));
  EXPECT_TRUE(Eventually([&] { return disk().block_count == block_count; }));
}

TEST_F(OneSharedCache, EveryMemberSeesTheSameTtlsListingsAndDiskCounters) {
  Open();
  const auto guest = Join();
  ASSERT_OK(guest->block_cache().SetTableTtl("t", std::chrono::hours(1)));
  EXPECT_TRUE(HasCode(guest->block_cache().SetTableTtl("", {}), StatusCode::kInvalidArgument));
  const RemoteFile file(1, 3 * kBlock);
  ReadIn(*guest, file, {.table = "t", .partition = "p"});
  ReadIn(*guest, file);

  for (DataCache* const member : {guest.get(), cache.get()}) {
    EXPECT_EQ(member->block_cache().table_ttls().at("t"), std::chrono::hours(1));
    const DiskStats stats = member->metrics().block_cache.disks.at(0);
    EXPECT_EQ(stats.queues[static_cast<size_t>(BlockQueue::kTtl)].block_count, 3U);
    EXPECT_EQ(stats.read_bytes, 3 * kBlock);
    EXPECT_EQ(stats.written_bytes, 3 * kBlock);
    EXPECT_EQ(member->table_bytes().at("t"), 3 * kBlock);
    const FileListing listing = ValueOf(member->block_cache().ListFiles());
    ASSERT_EQ(listing.files.size(), 1U);
    EXPECT_EQ(listing.files[0].partition, "p");
    EXPECT_EQ(listing.files[0].ranges, (std::vector{FileRange{0, 3 * kBlock}}));
  }
  EXPECT_EQ(guest->hot_list().at(0).ranges, (std::vector{FileRange{0, 3 * kBlock}}));
}

TEST_F(OneSharedCache, ItOpensWholeWithoutTheOptionAndTheOtherWayRound) {
  options.block_cache.multi_process = false;
  Open();
  Read({1, MiB(1)});
  options.block_cache.multi_process = true;
  Open();
  EXPECT_EQ(ReadIn(*Join(), {1, MiB(1)}) + ReadIn(*Join(), {2, MiB(1)}), MiB(1));
  options.block_cache.multi_process = false;
  Open();
  EXPECT_EQ(Read({1, MiB(1)}) + Read({2, MiB(1)}), 0U);
}

}  // namespace
}  // namespace datacache::test
