#include <optional>

#include "support/child_process.h"
#include "support/memory_tier_fixture.h"

namespace datacache::test {
namespace {

class PinnedReads : public MemoryTierFixture {
 protected:
  CachedFile OpenFile(const RemoteFile& file) const {
    return cache->OpenFile(file.id, std::make_shared<PatternSource>(file.seed));
  }

  static testing::AssertionResult Holds(const PinnedBytes& pinned, uint64_t offset, size_t size) {
    const std::span<const std::byte> bytes = pinned.bytes();
    if (bytes.size() != size) return testing::AssertionFailure() << "it has " << bytes.size();
    if (reinterpret_cast<uintptr_t>(bytes.data()) % 64 != offset % 64)
      return testing::AssertionFailure() << "it is not aligned as in the file";
    return testing::AssertionResult(IsPattern(1, offset, bytes));
  }

  const RemoteFile remote{1, 16 * kBlock};
};

TEST_F(PinnedReads, AHitCopiesNothingEvenAcrossBlocks) {
  Open();
  CachedFile file = OpenFile(remote);
  const PinnedBytes first = ValueOf(file.ReadPinned(1000, 3 * kBlock));
  const PinnedBytes part = ValueOf(file.ReadPinned(1005, 2 * kBlock));
  EXPECT_TRUE(Holds(first, 1000, 3 * kBlock));
  EXPECT_EQ(part.bytes().data(), &first.bytes()[5]);
  EXPECT_EQ(file.counters().read_bytes, 5 * kBlock);
  EXPECT_EQ(file.counters().cache_read_bytes, 2 * kBlock);
  EXPECT_EQ(tier().hit_bytes, 2 * kBlock);
}

TEST_F(PinnedReads, JoinsRangesThatWereReadApart) {
  Open();
  Scan(remote);
  const uint64_t used_bytes = tier().used_bytes;
  CachedFile file = OpenFile(remote);
  const PinnedBytes joined = ValueOf(file.ReadPinned(0, 4 * kBlock));
  EXPECT_TRUE(Holds(joined, 0, 4 * kBlock));
  EXPECT_EQ(ValueOf(file.ReadPinned(0, 4 * kBlock)).bytes().data(), joined.bytes().data());
  EXPECT_LE(tier().used_bytes, used_bytes);
  EXPECT_EQ(disk().read_bytes, 0);
}

TEST_F(PinnedReads, WorksWithoutTheTierAndForRangesTooLargeForIt) {
  for (const uint64_t tier_bytes : {uint64_t{0}, KiB(64)}) {
    options.block_cache.memory_tier_bytes = tier_bytes;
    Open();
    EXPECT_TRUE(Holds(ValueOf(OpenFile(remote).ReadPinned(7, kBlock)), 7, kBlock));
    EXPECT_EQ(tier().used_bytes, 0);
  }
  options.block_cache.enabled = false;
  Open();
  EXPECT_TRUE(Holds(ValueOf(OpenFile(remote).ReadPinned(7, kBlock)), 7, kBlock));
}

TEST_F(PinnedReads, IsCutOffAtTheEndOfTheFile) {
  Open();
  CachedFile file = OpenFile(remote);
  const uint64_t end = remote.id.size_bytes;
  EXPECT_TRUE(Holds(ValueOf(file.ReadPinned(end - 3, SIZE_MAX)), end - 3, 3));
  EXPECT_TRUE(ValueOf(file.ReadPinned(end, 1)).bytes().empty());
  EXPECT_TRUE(ValueOf(file.ReadPinned(UINT64_MAX, 1)).bytes().empty());
}

TEST_F(PinnedReads, OutlastsAnInvalidationAShrinkAndTheCache) {
  Open();
  std::optional<CachedFile> file = OpenFile(remote);
  const PinnedBytes invalidated = ValueOf(file->ReadPinned(0, kBlock));
  ASSERT_OK(cache->Invalidate(remote.id.name));
  const PinnedBytes evicted = ValueOf(file->ReadPinned(kBlock, kBlock));
  SetTierBytes(0);
  EXPECT_GT(tier().used_bytes, 2 * kBlock);
  SetTierBytes(kTierBytes);
  const PinnedBytes cached = ValueOf(file->ReadPinned(2 * kBlock, kBlock));
  Scan(RemoteFile(2, kTierBytes));  // this would reuse memory that had been freed
  Close();
  EXPECT_EQ(tracked_bytes, 0);
  EXPECT_TRUE(Holds(ValueOf(file->ReadPinned(5, 5)), 5, 5));
  file.reset();
  EXPECT_TRUE(Holds(invalidated, 0, kBlock));
  EXPECT_TRUE(Holds(evicted, kBlock, kBlock));
  EXPECT_TRUE(Holds(cached, 2 * kBlock, kBlock));
}

TEST_F(PinnedReads, PinsCannotPushTheTierOverItsBudget) {
  options.block_cache.memory_tier_bytes = 4 * kBlock;
  Open();
  CachedFile file = OpenFile(remote);
  std::vector<PinnedBytes> pins;
  for (uint64_t i = 0; i < 48; ++i) {
    pins.push_back(ValueOf(file.ReadPinned(i % 16 * kBlock, kBlock)));
    ASSERT_TRUE(Holds(pins.back(), i % 16 * kBlock, kBlock));
    ASSERT_LE(tier().used_bytes, 4 * kBlock);
  }
}

TEST_F(PinnedReads, AShrinkFreesAllThatIsNotPinned) {
  Open();
  CachedFile file = OpenFile(remote);
  std::vector<PinnedBytes> pins;
  for (uint64_t i = 0; i < 200; ++i) pins.push_back(ValueOf(file.ReadPinned(i * 4096, 4096)));
  const uint64_t pinned_bytes = tier().used_bytes;
  ReadRange(RemoteFile(2, kBlock), 0, 4096);
  SetTierBytes(pinned_bytes * 16 / 15 + 100);  // the ranges get 15/16 of the budget
  EXPECT_EQ(tier().used_bytes, pinned_bytes);
}

TEST_F(PinnedReads, AFailedReadLeavesNothingBehind) {
  Open();
  const auto failing = std::make_shared<PatternSource>(
      1, [](uint64_t, const CallContext&) { return Status(StatusCode::kIoError, "it is down"); });
  EXPECT_TRUE(HasCode(cache->OpenFile(remote.id, failing).ReadPinned(0, 10), StatusCode::kIoError,
                      "it is down"));
  EXPECT_TRUE(
      HasCode(cache->OpenFile(remote.id, nullptr).ReadPinned(0, 10), StatusCode::kInvalidArgument));
  EXPECT_EQ(tier().used_bytes, 0);
}

TEST_F(PinnedReads, ARangeThatNoMemoryCouldHoldIsRefused) {
  Open();
  EXPECT_TRUE(HasCode(OpenFile(RemoteFile(1, UINT64_MAX)).ReadPinned(0, SIZE_MAX),
                      StatusCode::kBusy, "memory"));
}

TEST_F(PinnedReads, AForkedChildCanReadAndReleaseItsParentsPins) {
  Simulate();  // so that the parent has no threads
  Open();
  CachedFile file = OpenFile(remote);
  PinnedBytes pinned = ValueOf(file.ReadPinned(0, kBlock));
  ASSERT_OK(cache->Invalidate(remote.id.name));
  RunInChild([&] {
    EXPECT_TRUE(Holds(std::exchange(pinned, {}), 0, kBlock));
    EXPECT_TRUE(Holds(ValueOf(file.ReadPinned(1, 2)), 1, 2));
  });
}

}  // namespace
}  // namespace datacache::test
