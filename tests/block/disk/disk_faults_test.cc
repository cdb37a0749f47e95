// Disks that are full, failing, slow or missing.
#include <atomic>
#include <cerrno>
#include <fstream>

#include "block/disk/environment.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

class DiskFaults : public CacheFixture {
 protected:
  void LetTimePass() {
    clock->Advance(std::chrono::minutes(1));
    Maintain();
  }
};

TEST_F(DiskFaults, FillingPausesOnAFullVolumeAndResumes) {
  for (const int error : {ENOSPC, EDQUOT}) {
    Close();
    Simulate();
    Open();
    const RemoteFile before(1, 4 * kBlock);
    const RemoteFile during(2, 4 * kBlock);
    Read(before);
    sim->Intercept([error](const SimCall& call) {
      return call.op == SimOp::kReserve || (call.op == SimOp::kWrite && call.is_data) ? error : 0;
    });
    Read(during);
    EXPECT_EQ(disk().state, DiskState::kFull);
    EXPECT_EQ(ReadRange(during, 10, 100), 100) << "no whole block is fetched for nothing";
    EXPECT_EQ(Read(before), 0);
    EXPECT_OK(cache->Flush());

    sim->Intercept({});
    LetTimePass();
    Read(during);
    EXPECT_EQ(Read(during), 0);
    EXPECT_EQ(disk().state, DiskState::kHealthy);
    EXPECT_TRUE(Logged("works again"));
  }
}

TEST_F(DiskFaults, ARealVolumeFillsUpAndAnInvalidationStillLasts) {
  RunInChild([&] {
    if (!MountPrivately("tmpfs", directory.path(), "size=4m")) GTEST_SKIP();
    environment().clock = clock = std::make_shared<FakeClock>();
    environment().maintenance_period = {};
    options.block_cache.disks = {{directory.path() / "cache", MiB(64)}};
    const RemoteFile kept(1, 4 * kBlock);
    const RemoteFile dropped(2, 4 * kBlock);
    const RemoteFile late(3, MiB(1));
    Open();
    Read(kept);
    Read(dropped);
    const auto fill_volume = [&] {
      std::ofstream(directory.path() / "other", std::ios::app) << std::string(MiB(4), 'x');
    };
    fill_volume();
    EXPECT_EQ(Read(late), late.id.size_bytes);
    EXPECT_EQ(disk().state, DiskState::kFull);
    EXPECT_OK(cache->Flush());
    EXPECT_OK(cache->Invalidate(dropped.id.name));
    fill_volume();

    Open();
    EXPECT_EQ(Read(kept), 0);
    EXPECT_EQ(Read(dropped), dropped.id.size_bytes);
    std::filesystem::remove(directory.path() / "other");
    LetTimePass();
    Read(late);
    EXPECT_EQ(Read(late), 0);
  });
}

TEST_F(DiskFaults, OnAVolumeThatFillsBeforeTheQuotaNewBlocksEvictOldOnes) {
  for (const uint64_t file_bytes : {uint64_t{4 * kBlock}, uint64_t{8000}}) {
    RunInChild([&] {
      if (!MountPrivately("tmpfs", directory.path(), "size=8m")) GTEST_SKIP();
      environment().clock = clock = std::make_shared<FakeClock>();
      environment().maintenance_period = {};
      options.block_cache.disks = {{directory.path() / "cache", MiB(64)}};
      std::ofstream(directory.path() / "other") << std::string(MiB(4), 'x');
      Open();
      uint64_t seed = 0;
      const auto fetched_in_a_second_pass = [&](uint64_t bytes) {
        const uint64_t first = std::exchange(seed, seed + bytes / file_bytes);
        uint64_t fetched = 0;
        for (uint64_t i = first; i < seed; ++i) Read(RemoteFile(i, file_bytes));
        for (uint64_t i = first; i < seed; ++i) fetched += Read(RemoteFile(i, file_bytes));
        return fetched;
      };
      while (disk().state == DiskState::kHealthy) Read(RemoteFile(seed++, file_bytes));
      for (int i = 0; i < 3; ++i) {
        LetTimePass();
        EXPECT_EQ(disk().state, DiskState::kFull);
        EXPECT_EQ(fetched_in_a_second_pass(MiB(1)), 0);
      }
      EXPECT_TRUE(Logged("its volume is full, so it evicts"));
      ASSERT_OK(blocks().SetCapacity(0, MiB(2)));
      LetTimePass();
      EXPECT_EQ(disk().state, DiskState::kHealthy) << "the quota fits now";
      ASSERT_OK(blocks().SetCapacity(0, MiB(64)));

      std::filesystem::remove(directory.path() / "other");
      LetTimePass();
      EXPECT_EQ(disk().state, DiskState::kHealthy);
      for (const uint64_t bytes : {MiB(3), MiB(2)}) EXPECT_EQ(fetched_in_a_second_pass(bytes), 0);
      EXPECT_GT(disk().used_bytes, MiB(6));
    });
  }
}

TEST_F(DiskFaults, AVolumeThatKeepsRefusingWhileItShowsSpaceIsTakenAsFullForAWhile) {
  Simulate();
  Open();
  Read(RemoteFile(1, 8 * kBlock));
  sim->Intercept(
      [](const SimCall& call) { return call.op == SimOp::kWrite && call.is_data ? EDQUOT : 0; });
  for (int i = 0; i < 2; ++i) {
    Read(RemoteFile(2, kBlock));
    clock->Advance(std::chrono::seconds(1));
    Maintain();
  }
  sim->Intercept({});
  Maintain();
  Read(RemoteFile(3, 4 * kBlock));
  EXPECT_EQ(Read(RemoteFile(3, 4 * kBlock)), 0);
  EXPECT_EQ(disk().block_count, 8);
  LetTimePass();
  Read(RemoteFile(4, 4 * kBlock));
  EXPECT_EQ(disk().block_count, 12);
}

TEST_F(DiskFaults, AFailingDiskIsMarkedFailedAndComesBackWithItsBlocks) {
  Simulate();
  options.block_cache.disks = {{"a", MiB(8)}, {"b", MiB(8)}};
  Open();
  const RemoteFile old_file(1, 40 * kBlock);
  Read(old_file);
  std::atomic<int> calls_of_b = 0;
  sim->Intercept(
      [&](const SimCall& call) { return call.directory == "b" && ++calls_of_b > 0 ? EIO : 0; });
  const RemoteFile new_file(2, 40 * kBlock);
  for (uint64_t i = 0; i < 40; ++i) ReadRange(new_file, i * kBlock, 1);
  EXPECT_EQ(disk(1).state, DiskState::kFailed);
  EXPECT_NE(disk(1).last_error.find("Input/output error"), std::string::npos);
  EXPECT_EQ(calls_of_b, 3);
  EXPECT_TRUE(Logged("disk b: is set aside"));
  Read(new_file);
  EXPECT_EQ(Read(new_file), 0) << "the other disk takes its share";

  LetTimePass();
  EXPECT_GT(calls_of_b, 3);
  EXPECT_EQ(disk(1).state, DiskState::kFailed);
  sim->Intercept({});
  LetTimePass();
  EXPECT_EQ(disk(1).state, DiskState::kHealthy);
  EXPECT_EQ(Read(old_file), 0);
}

TEST_F(DiskFaults, ReadErrorsAreMissesAndSetTheDiskAside) {
  Simulate();
  Open();
  const RemoteFile file(1, 10 * kBlock);
  Read(file);
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kRead ? EIO : 0; });
  for (uint64_t i = 0; i < 10; ++i) EXPECT_GT(ReadRange(file, i * kBlock, 10), 0);
  EXPECT_EQ(disk().state, DiskState::kFailed);
  EXPECT_EQ(disk().io_error_count, 3);
}

TEST_F(DiskFaults, AFlushReportsASyncThatFailedInTheBackground) {
  Simulate();
  Open();
  Read(RemoteFile(1, kBlock));
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kSync ? EIO : 0; });
  Maintain();
  sim->Intercept({});
  EXPECT_TRUE(HasCode(cache->Flush(), StatusCode::kIoError, "may not have reached"));
  EXPECT_OK(cache->Flush());
}

TEST_F(DiskFaults, ASaveThatFailsHalfWayThroughRelabellingLosesNoFlushedBlock) {
  Simulate();
  options.block_cache.disks[0].capacity_bytes = MiB(16);
  Open();
  for (uint64_t i = 0; i < 600; ++i) Read(RemoteFile(i, 2000));
  ASSERT_OK(cache->Flush());
  for (uint64_t i = 0; i < 600; ++i) Read(RemoteFile(i, 2000), {.table = "t"});
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kWrite ? EIO : 0; });
  EXPECT_FALSE(cache->Flush().ok());
  sim->Intercept({});
  ASSERT_OK(cache->Invalidate("another file"));
  Crash();
  Open();
  EXPECT_EQ(disk().block_count, 600);
}

TEST_F(DiskFaults, AStalledDiskIsNotWrittenOffAndHoldsUpNobody) {
  Simulate();
  options.block_cache.disks = {{"a", MiB(32)}, {"b", MiB(32)}};
  options.scan.fill = Fill::kAsync;
  options.scan.max_pending_fill_bytes = MiB(2);
  Open();
  Event released;
  sim->Intercept([&](const SimCall& call) {
    if (call.directory == "b") released.Wait();
    return 0;
  });
  RunThreads(64, [&](size_t thread) {
    for (uint64_t i = 0; i < 3; ++i) {
      Read(RemoteFile(thread * 3 + i, 2 * kBlock));
      EXPECT_LE(cache->metrics().scan.pending_fill_bytes, MiB(2));
    }
  });
  EXPECT_GT(cache->metrics().scan.reads.skipped_fill_count, 0);
  EXPECT_TRUE(Eventually([&] { return cache->metrics().scan.pending_fill_bytes <= MiB(1); }));
  const uint64_t on_a = disk(0).block_count;
  Read(RemoteFile(1000, 16 * kBlock));
  EXPECT_TRUE(Eventually([&] { return disk(0).block_count > on_a; }));

  clock->Advance(std::chrono::hours(1));
  released.Set();
  EXPECT_OK(cache->Flush());
  sim->Intercept({});
  EXPECT_EQ(disk(1).state, DiskState::kHealthy);
  EXPECT_GT(disk(1).block_count, 0);
}

TEST_F(DiskFaults, ADiskThatIsUnusableAtTheStartJoinsLater) {
  for (const bool invalidate_meanwhile : {false, true}) {
    Close();
    Simulate();
    options.block_cache.disks = {{"a", MiB(8)}, {"b", MiB(8)}};
    const RemoteFile file(1, 40 * kBlock);
    Open();
    Read(file);
    Close();
    sim->Intercept([](const SimCall& call) { return call.directory == "b" ? EIO : 0; });
    Open();
    EXPECT_EQ(disk(1).state, DiskState::kFailed);
    const auto source = std::make_shared<PatternSource>(file.seed);
    CachedFile open_all_along = cache->OpenFile(file.id, source, {.fill = Fill::kNone});
    EXPECT_TRUE(ReadsPattern(open_all_along, file.seed, 0, file.id.size_bytes));
    const uint64_t missing = source->bytes();
    EXPECT_GT(missing, 0);
    if (invalidate_meanwhile) {
      ASSERT_OK(cache->Invalidate("another file"));
    }

    sim->Intercept({});
    LetTimePass();
    EXPECT_EQ(disk(1).state, DiskState::kHealthy);
    EXPECT_TRUE(ReadsPattern(open_all_along, file.seed, 0, file.id.size_bytes));
    EXPECT_EQ(source->bytes(), invalidate_meanwhile ? 2 * missing : missing);
  }
}

TEST_F(DiskFaults, ALateDiskThatKnowsOfAnInvalidationClearsTheOthers) {
  Simulate();
  const std::vector<DiskOptions> both = {{"a", MiB(8)}, {"b", MiB(8)}};
  const RemoteFile file(1, 40 * kBlock);
  options.block_cache.disks = both;
  Open();
  Read(file);
  options.block_cache.disks = {both[1]};
  Open();
  ASSERT_OK(cache->Invalidate(file.id.name));
  Close();
  sim->Intercept([](const SimCall& call) { return call.directory == "b" ? EIO : 0; });
  options.block_cache.disks = both;
  Open();
  sim->Intercept({});
  LetTimePass();
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(DiskFaults, AWrongPathIsAnErrorOnlyIfThereIsNoOtherDisk) {
  std::ofstream(directory.path() / "file") << "x";
  options.block_cache.disks = {{directory.path() / "file" / "cache", MiB(4)}};
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kInvalidArgument, "file/cache: Not a directory"));
  options.block_cache.disks.push_back({directory.path() / "good", MiB(4)});
  Open();
  EXPECT_EQ(disk(0).state, DiskState::kFailed);
  Read(RemoteFile(1, MiB(1)));
  EXPECT_EQ(Read(RemoteFile(1, MiB(1))), 0);
}

}  // namespace
}  // namespace datacache::test
