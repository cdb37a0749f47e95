#include <random>

#include "support/cache_fixture.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

class WrittenFiles : public CacheFixture {
 protected:
  // All its bytes, in appends of random sizes, and no commit.
  FileWriter Stream(const RemoteFile& file, const WriteOptions& write_options = {}) {
    FileWriter writer = cache->BeginFile(write_options);
    std::mt19937_64 random(file.seed);
    for (uint64_t at = 0; at < file.id.size_bytes;) {
      const uint64_t size =
          std::min(file.id.size_bytes - at, random() % 2 == 0 ? random() % 9000 : 3 * kBlock);
      writer.Append(Pattern(file.seed, at, size));
      at += size;
    }
    return writer;
  }
};

TEST_F(WrittenFiles, TheFirstReadHitsWhateverTheSizeAndAfterARestart) {
  options.block_cache.disks = {{directory.path() / "a", MiB(8)}, {directory.path() / "b", MiB(8)}};
  options.block_cache.direct_io = true;
  Open();
  std::vector<RemoteFile> files;
  for (const uint64_t size :
       {0U, 1U, 1000U, kBlock - 1, kBlock, kBlock + 1, 20 * kBlock, 20 * kBlock + 7}) {
    const RemoteFile& file = files.emplace_back(size, size);
    FileWriter writer = Stream(file);
    ASSERT_OK(cache->Flush());
    EXPECT_EQ(CachedBytes(file), 0);
    ASSERT_OK(writer.Commit(file.id));
    EXPECT_EQ(writer.counters().cache_write_bytes, size);
    EXPECT_EQ(Read(file), 0) << size;
  }
  Open();
  for (const RemoteFile& file : files) EXPECT_EQ(Read(file), 0) << file.id.size_bytes;
}

TEST_F(WrittenFiles, AnAbandonedOneLeavesNothing) {
  Open();
  Stream(RemoteFile(1, MiB(4)));
  EXPECT_EQ(disk().used_bytes + disk().block_count + disk().file_count, 0);
  EXPECT_LT(AllocatedBytes(directory.path()), KiB(256));
}

TEST_F(WrittenFiles, OneThatACrashCutShortLeavesNothing) {
  Simulate();
  Open();
  {
    const FileWriter writer = Stream(RemoteFile(1, MiB(1)));
    ASSERT_OK(cache->Flush());
    Crash();
  }
  Open();
  EXPECT_EQ(disk().used_bytes + disk().block_count + disk().file_count + disk().corrupt_count, 0);
}

TEST_F(WrittenFiles, BaseCompactionsAreKeptOnlyByTheirSetting) {
  uint64_t seed = 0;
  for (const bool keeps : {false, true}) {
    options.scan.keep_base_compaction_output = keeps;
    Open();
    for (const WritePurpose purpose : {WritePurpose::kImport, WritePurpose::kCumulativeCompaction,
                                       WritePurpose::kBaseCompaction}) {
      const RemoteFile file(++seed, 100'000);
      ASSERT_OK(Stream(file, {.purpose = purpose}).Commit(file.id));
      EXPECT_EQ(CachedBytes(file) > 0, keeps || purpose != WritePurpose::kBaseCompaction);
    }
  }
}

TEST_F(WrittenFiles, AWrongIdIsRefusedAndCanBeCorrected) {
  Open();
  const RemoteFile file(1, 200'000);
  FileWriter writer = Stream(file);
  EXPECT_TRUE(HasCode(writer.Commit({"f", 200'001, 1}), StatusCode::kInvalidArgument,
                      "200000 were appended"));
  EXPECT_TRUE(HasCode(writer.Commit({"f", 200'000}), StatusCode::kUnversioned, "no version"));
  ASSERT_OK(writer.Commit(file.id));
  EXPECT_TRUE(HasCode(writer.Commit(file.id), StatusCode::kInvalidArgument, "already"));
  EXPECT_EQ(Read(file), 0);
}

TEST_F(WrittenFiles, LabelsKindsAndTtlsApply) {
  Open();
  const RemoteFile file(1, 3 * kBlock + 10);
  FileWriter writer = cache->BeginFile({.table = "t"});
  writer.Append(Pattern(1, 0, 3 * kBlock - 10));
  writer.Append(Pattern(1, 3 * kBlock - 10, 20), DataKind::kIndex);
  ASSERT_OK(writer.Commit(file.id));
  EXPECT_EQ(disk().queues[static_cast<size_t>(BlockQueue::kIndex)].block_count, 2);
  const RemoteFile lasting(2, kBlock + 5000);
  ASSERT_OK(Stream(lasting, {.ttl = std::chrono::hours(1)}).Commit(lasting.id));
  Open();
  EXPECT_EQ(disk().queues[static_cast<size_t>(BlockQueue::kTtl)].block_count, 2);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(WrittenFiles, AnInvalidationOfItsTableOrAClearOvertakesIt) {
  Open();
  for (const bool clears : {false, true}) {
    const RemoteFile file(1, 3 * kBlock + 10);
    FileWriter writer = Stream(file, {.table = "t"});
    ASSERT_OK(clears ? cache->Clear() : cache->InvalidateTable("t"));
    ASSERT_OK(writer.Commit(file.id));
    EXPECT_EQ(disk().block_count, 0);
  }
}

TEST_F(WrittenFiles, AnInvalidationOfItsNameOvertakesItOnlyOnceItHasBegun) {
  Open();
  const RemoteFile file(1, 3 * kBlock + 10);
  FileWriter stale = Stream(file);
  ASSERT_OK(cache->Invalidate(file.id.name));
  ASSERT_OK(stale.Commit(file.id));
  EXPECT_EQ(disk().block_count, 0);
  FileWriter later = Stream(file);
  ASSERT_OK(cache->Invalidate("another"));
  ASSERT_OK(later.Commit(file.id));
  EXPECT_EQ(Read(file), 0);
}

TEST_F(WrittenFiles, LabelsThatOneDiskKnewHoldOnAllAndABetterCopyStays) {
  options.block_cache.disks = {{directory.path() / "a", MiB(8)}, {directory.path() / "b", MiB(8)}};
  Open();
  const RemoteFile file(1, 20 * kBlock);
  ReadRange(file, 0, 1, {.table = "t"});
  ASSERT_OK(Stream(file).Commit(file.id));
  ASSERT_OK(
      Stream(file, {.query = std::make_shared<QueryContext>(CallContext(), 0)}).Commit(file.id));
  EXPECT_EQ(disk(0).block_count + disk(1).block_count, 20);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(WrittenFiles, AReaderThatOpenedItFirstGetsTheHitsToo) {
  Open();
  const RemoteFile file(1, 8 * kBlock);
  const auto source = std::make_shared<PatternSource>(1);
  CachedFile reader = cache->OpenFile(file.id, source, {.table = "t"});
  FileWriter writer = Stream(file);
  EXPECT_TRUE(ReadsPattern(reader, 1, 0, 10));
  ASSERT_OK(writer.Commit(file.id));
  EXPECT_TRUE(ReadsPattern(reader, 1, 0, 8 * kBlock));
  EXPECT_EQ(source->bytes(), kBlock);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(disk().block_count, 0);
}

TEST_F(WrittenFiles, OneLargerThanTheDiskSparesTheHotBlocks) {
  SetRoomFor(50);
  Open();
  const RemoteFile hot(1, 20 * kBlock);
  for (int i = 0; i < 2; ++i) Read(hot);
  const RemoteFile file(2, 200 * kBlock);
  ASSERT_OK(Stream(file).Commit(file.id));
  EXPECT_EQ(CachedBytes(file), 30 * kBlock);
  Read(file);
  EXPECT_EQ(Read(hot), 0);
}

TEST_F(WrittenFiles, AWriterMayOutliveItsCache) {
  Open();
  const RemoteFile file(1, 3 * kBlock);
  FileWriter writer = cache->BeginFile();
  writer.Append(Pattern(1, 0, kBlock));
  Open();
  writer.Append(Pattern(1, kBlock, 2 * kBlock));
  ASSERT_OK(writer.Commit(file.id));
  EXPECT_EQ(disk().block_count, 0);
}

}  // namespace
}  // namespace datacache::test
