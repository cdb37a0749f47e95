// What comes back after a restart, a crash or damage.
#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "block/disk/environment.h"
#include "block/format/file_names.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"
#include "support/sparse_storage.h"

namespace datacache::test {
namespace {

namespace fs = std::filesystem;
using Recovery = CacheFixture;

TEST_F(Recovery, AfterAKillFlushedBlocksHitAndHotOnesOutliveColdOnes) {
  for (const EvictionPolicy policy : {EvictionPolicy::kLru, EvictionPolicy::kSlru}) {
    options.block_cache.policy = policy;
    options.block_cache.disks[0].path = directory.path() / std::to_string(static_cast<int>(policy));
    SetRoomFor(40);
    const RemoteFile hot(1, 20 * kBlock);
    const RemoteFile cold(2, 20 * kBlock);
    ChildProcess child([&] {
      Open();
      Read(hot);
      Read(cold);
      ASSERT_OK(cache->Flush());
      Read(hot);
      ASSERT_OK(cache->Flush());
      ChildProcess::Pause();
    });
    ASSERT_TRUE(child.AwaitPause());
    child.Kill();

    Open();
    EXPECT_EQ(CachedBytes(hot) + CachedBytes(cold), 40 * kBlock);
    Read(RemoteFile(3, 20 * kBlock));
    EXPECT_EQ(CachedBytes(cold), 0);
    EXPECT_EQ(Read(hot), 0);
    Close();
  }
}

TEST_F(Recovery, WithoutAFlushOnlyTheLastMomentsAreLost) {
  Simulate();
  Open();
  const RemoteFile early(1, 5 * kBlock);
  Read(early, {.table = "t", .partition = "p"});
  Maintain();
  Read(RemoteFile(2, 5 * kBlock));
  Crash();
  Open();
  EXPECT_EQ(Read(early), 0);
  ASSERT_OK(cache->InvalidatePartition("t", "p"));
  EXPECT_EQ(CachedBytes(early), 0) << "its labels came back too";
}

TEST_F(Recovery, TheEvictionOrderIsSavedWithoutAFlush) {
  Simulate();
  SetRoomFor(20);
  Open();
  const RemoteFile hot(1, 10 * kBlock);
  Read(hot);
  Read(RemoteFile(2, 10 * kBlock));
  Maintain();
  Read(hot);
  clock->Advance(std::chrono::seconds(6));
  Maintain();
  Crash();
  Open();
  Read(RemoteFile(3, 30 * kBlock));
  EXPECT_EQ(Read(hot), 0);
}

TEST_F(Recovery, TheDisksOwnThreadSavesFills) {
  Simulate();
  environment().maintenance_period = std::chrono::milliseconds(1);
  Open();
  // A save syncs the data, and then writes and syncs the catalog. Each later fill causes another
  // save, so the second data sync after the first fill shows that a whole save has followed it.
  const RemoteFile file(1, kBlock);
  Read(file);
  std::atomic<int> data_sync_count = 0;
  sim->Intercept([&](const SimCall& call) {
    if (call.op == SimOp::kSync && call.is_data) ++data_sync_count;
    return 0;
  });
  for (int saves = 1; saves <= 2; ++saves) {
    Read(RemoteFile(static_cast<uint64_t>(1 + saves), kBlock));
    ASSERT_TRUE(Eventually([&] { return data_sync_count >= saves; }));
  }
  Crash();
  sim->Intercept({});
  Open();
  EXPECT_EQ(CachedBytes(file), kBlock);
}

TEST_F(Recovery, SavingMetadataDoesNotStallReadersOrFills) {
  Simulate();
  Open();
  const RemoteFile file(1, 5 * kBlock);
  Read(file);
  Event stalled;
  Event released;
  sim->Intercept([&](const SimCall& call) {
    if (!call.is_data) {
      stalled.Set();
      released.Wait();
    }
    return 0;
  });
  std::jthread flusher([&] { EXPECT_OK(cache->Flush()); });
  stalled.Wait();
  EXPECT_EQ(Read(file), 0);
  Read(RemoteFile(2, kBlock));
  EXPECT_EQ(Read(RemoteFile(2, kBlock)), 0);
  released.Set();
  flusher.join();
  sim->Intercept({});
}

TEST_F(Recovery, AFlippedByteIsFoundByWholeAndSmallReads) {
  const RemoteFile file(1, 4 * kBlock);
  Open();
  Read(file);
  const fs::path data = FileEndingIn(directory.path(), ".data");
  FlipByte(data, kBlock + 20'000);
  FlipByte(data, 3 * kBlock + 5);
  EXPECT_EQ(ReadRange(file, kBlock, 100), 0) << "another chunk of the block is still good";
  EXPECT_EQ(ReadRange(file, kBlock + 17'000, 10), kBlock);
  EXPECT_EQ(Read(file), kBlock);
  EXPECT_EQ(Read(file), 0);
  EXPECT_EQ(disk().corrupt_count, 2);
  EXPECT_EQ(disk().state, DiskState::kHealthy);
  EXPECT_TRUE(Logged("damaged"));
}

TEST_F(Recovery, BlocksThatChangedPlacesAreMisses) {
  const RemoteFile file(1, 2 * kBlock);
  Open();
  Read(file);
  std::fstream data(FileEndingIn(directory.path(), ".data"), std::ios::in | std::ios::out);
  const Bytes second = Pattern(file.seed, kBlock, kBlock);
  data.write(reinterpret_cast<const char*>(second.data()), kBlock).flush();
  EXPECT_EQ(Read(file), kBlock);
}

TEST_F(Recovery, ATruncatedOrDeletedFileCostsOnlyMisses) {
  const RemoteFile file(1, 8 * kBlock);
  for (const bool while_open : {true, false}) {
    for (const char* suffix : {".data", ".catalog"}) {
      for (const int64_t size : {-1, 0, 100, 8500, 200'000}) {
        SCOPED_TRACE(testing::Message() << suffix << " " << size << " " << while_open);
        Open();
        Read(file);
        ASSERT_OK(cache->Flush());
        if (!while_open) Close();
        const fs::path path = FileEndingIn(directory.path(), suffix);
        if (size < 0) fs::remove(path);
        if (size >= 0) fs::resize_file(path, static_cast<uintmax_t>(size));
        if (while_open) Read(file);
        Open();
        Read(file);
        EXPECT_EQ(Read(file), 0);
        EXPECT_LE(std::distance(fs::directory_iterator(directory.path()), {}), 4);
      }
    }
  }
}

TEST_F(Recovery, ATruncatedDataFileIsCountedAndKeepsWhatIsLeft) {
  const RemoteFile file(1, 8 * kBlock);
  for (const bool while_open : {true, false}) {
    Open();
    ASSERT_OK(cache->Clear());
    Read(file);
    if (!while_open) Close();
    fs::resize_file(FileEndingIn(directory.path(), ".data"), 3 * kBlock + 5);
    if (!while_open) Open();
    EXPECT_EQ(Read(file), 5 * kBlock);
    EXPECT_EQ(disk().corrupt_count, 5);
  }
}

TEST_F(Recovery, DamageToTheCatalogLosesOnlyThatPart) {
  Open();
  for (uint64_t i = 0; i < 100; ++i) Read(RemoteFile(i, 5000));
  Close();
  const fs::path catalog = FileEndingIn(directory.path(), ".catalog");
  FlipByte(catalog, 100);  // one copy of the header
  std::fstream(catalog, std::ios::in | std::ios::out).seekp(12'000) << std::string(512, 'x');
  Open();
  EXPECT_GE(disk().block_count, 95);
  EXPECT_LT(disk().block_count, 100);
  EXPECT_GE(disk().corrupt_count, 1);
  for (uint64_t i = 0; i < 100; ++i) Read(RemoteFile(i, 5000));
  Open();
  EXPECT_EQ(disk().block_count, 100);
  EXPECT_EQ(disk().corrupt_count, 0) << "the damage was cleaned up";
}

TEST_F(Recovery, ARecordThatCouldNotBeReadDoesNotReturnAfterAnInvalidation) {
  Simulate();
  const RemoteFile file(1, kBlock);
  Open();
  Read(file);
  Close();
  int reads = 0;
  sim->Intercept(
      [&](const SimCall& call) { return call.op == SimOp::kRead && ++reads > 2 ? EIO : 0; });
  Open();
  sim->Intercept({});
  ASSERT_EQ(CachedBytes(file), 0);
  ASSERT_OK(cache->Invalidate(file.id.name));
  Crash();
  Open();
  EXPECT_EQ(CachedBytes(file), 0);
}

// Fails the first operation of a whole life, then the second, and so on.
TEST_F(Recovery, AnyOneFailedOperationCostsOnlySpeed) {
  for (int failing = 1, count = INT32_MAX; failing <= count; ++failing) {
    SCOPED_TRACE(failing);
    Close();
    Simulate();
    options.block_cache.disks = {{"a", KiB(400)}, {"b", KiB(400)}};
    RemoteFile changing(1, 3 * kBlock);
    const RemoteFile steady(2, 9 * kBlock + 1);
    count = 0;
    sim->Intercept([&](const SimCall&) { return ++count == failing ? EIO : 0; });
    for (int run = 0; run < 2; ++run) {
      Open();
      Read(changing);
      Read(steady);
      Read(changing);
      static_cast<void>(cache->Flush());
      ASSERT_OK(cache->Invalidate(changing.id.name));
      changing.seed += 10;
      Crash();
    }
    sim->Intercept({});
    Open();
    Read(changing);
    EXPECT_EQ(Read(changing), 0);
    EXPECT_GT(count, 50);
  }
}

TEST_F(Recovery, NamesThatHashAlikeGetTheirOwnBytes) {
  environment().hash = [](std::string_view) { return uint64_t{7}; };
  std::vector<RemoteFile> files;
  for (uint64_t i = 0; i < 10; ++i) files.emplace_back(i, 2 * kBlock).id.mtime_ns = 1;
  Open();
  for (const RemoteFile& file : files) EXPECT_EQ(Read(file), 2 * kBlock);
  ASSERT_OK(cache->Invalidate(files[4].id.name));
  Open();
  for (const RemoteFile& file : files) EXPECT_EQ(Read(file), &file == &files[4] ? 2 * kBlock : 0);
}

TEST_F(Recovery, ANewerFormatIsRefusedAndLeftUntouched) {
  const fs::path other = directory.path() / "other";
  const fs::path newer = directory.path() / "newer";
  fs::create_directories(other);
  fs::create_directories(newer);
  const fs::path file = newer / internal::FileNameOf({2, 12345}, ".anything");
  std::ofstream(file) << "from the future";
  options.block_cache.disks = {{other, MiB(1)}, {newer, MiB(1)}};
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kUnsupported, "has format 2"));
  EXPECT_EQ(ReadFile(file), "from the future");
  EXPECT_EQ(std::distance(fs::directory_iterator(newer), {}), 1);
  EXPECT_TRUE(fs::is_empty(other));
}

TEST_F(Recovery, AMillionBlocksReopenAndTakeReadsAndInvalidationsAtOnce) {
  const uint64_t file_count = kIsSanitized ? 100 : 1000;
  constexpr uint64_t kBlocksPerFile = 1000;
  struct Zeros : Source {
    Status ReadAt(uint64_t /*offset*/, std::span<std::byte> out,
                  const CallContext& /*context*/) override {
      std::memset(out.data(), 0, out.size());
      return {};
    }
  };
  const auto id_of = [](uint64_t i) {
    return FileId{"file-" + std::to_string(i), kBlocksPerFile * 4096, 1};
  };
  environment().storage = NewSparseStorage();
  options.block_cache.block_size_bytes = 4096;
  options.block_cache.disks[0].capacity_bytes = MiB(5000);
  Open();
  Bytes buffer(kBlocksPerFile * 4096);
  for (uint64_t i = 0; i < file_count; ++i)
    ASSERT_OK(cache->OpenFile(id_of(i), std::make_shared<Zeros>()).ReadAt(0, buffer));
  Open();
  ASSERT_EQ(disk().block_count, file_count * kBlocksPerFile);
  RunThreads(2, [&](size_t thread) {
    Bytes out(4096);
    for (uint64_t i = thread; i < 40; i += 2) {
      EXPECT_OK(thread == 0 ? cache->Invalidate(id_of(i).name)
                            : blocks().Read({id_of(i), i}, 0, out));
    }
  });
  Open();
  EXPECT_EQ(disk().block_count, (file_count - 20) * kBlocksPerFile);
  for (uint64_t i = 0; i < 40; ++i) EXPECT_EQ(blocks().Contains({id_of(i), 7}), i % 2 == 1);
}

TEST_F(Recovery, AFillThatEndsDuringASaveIsSyncedByTheNext) {
  Simulate();
  Open();
  const RemoteFile late(2, kBlock);
  Read(RemoteFile(1, kBlock));
  int data_sync_count = 0;
  sim->Intercept([&](const SimCall& call) {
    if (call.op == SimOp::kSync && call.is_data && ++data_sync_count == 1) Read(late);
    return 0;
  });
  for (int i = 0; i < 3; ++i) Maintain();
  sim->Intercept({});
  EXPECT_EQ(data_sync_count, 2);
  Crash();
  Open();
  EXPECT_EQ(Read(late), 0);
}

}  // namespace
}  // namespace datacache::test
