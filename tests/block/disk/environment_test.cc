// Living among other files, processes and limits.
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <fstream>
#include <map>

#include "block/disk/environment.h"
#include "block/format/file_names.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

namespace fs = std::filesystem;

class Surroundings : public CacheFixture {
 protected:
  std::map<fs::path, std::string> Snapshot() const {
    std::map<fs::path, std::string> files;
    for (const auto& entry : fs::recursive_directory_iterator(directory.path())) {
      if (entry.is_regular_file()) files[entry.path()] = ReadFile(entry.path());
    }
    return files;
  }

  const RemoteFile file{1, 10 * kBlock + 4097};
};

TEST_F(Surroundings, ASecondProcessIsRefusedUntilTheOwnerIsKilled) {
  options.block_cache.disks[0].capacity_bytes = MiB(2);
  ChildProcess owner([&] {
    Open();
    Read(file);
    ASSERT_OK(cache->Flush());
    ChildProcess::Pause();
  });
  ASSERT_TRUE(owner.AwaitPause());
  const auto before = Snapshot();
  options.block_cache.persistent = false;
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kBusy, directory.path().string() + " is in use"));
  EXPECT_TRUE(Snapshot() == before);
  owner.Kill();
  options.block_cache.persistent = true;
  Open();
  EXPECT_EQ(Read(file), 0);
}

TEST_F(Surroundings, ASecondCacheInTheSameProcessIsRefused) {
  Open();
  EXPECT_TRUE(HasCode(BlockCache::Open(options.block_cache), StatusCode::kBusy));
  EXPECT_TRUE(HasCode(BlockCache::Open(options.block_cache), StatusCode::kBusy))
      << "a refusal freed the lock";
}

TEST_F(Surroundings, OurFilesArePrivate) {
  const fs::path path = directory.path() / "new" / "cache";
  options.block_cache.disks[0].path = path / "";
  const mode_t old_mask = umask(0);
  Open();
  umask(old_mask);
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_all);
  for (const char* suffix : {".data", ".catalog"}) {
    EXPECT_EQ(fs::status(FileEndingIn(path, suffix)).permissions(),
              fs::perms::owner_read | fs::perms::owner_write);
  }
}

TEST_F(Surroundings, OtherFilesInTheDirectoryAreNeverTouched) {
  fs::create_directory(directory.path() / "sub");
  for (const char* name :
       {"data", "catalog", "datacache.data", "datacache-v1", "datacache-v1-.data", "sub/x.catalog",
        "datacache-v1-0123456789abcdef01234567.data",
        "datacache-v9-0123456789abcdef01234567.catalog"}) {
    std::ofstream(directory.path() / name) << name;
  }
  const auto before = Snapshot();
  for (const bool persistent : {true, false, true}) {
    options.block_cache.persistent = persistent;
    options.block_cache.block_size_bytes /= 2;
    options.block_cache.disks[0].capacity_bytes = MiB(1);
    Open();
    Read(file);
    ASSERT_OK(cache->Clear());
  }
  Close();
  const auto after = Snapshot();
  for (const auto& [path, text] : before) EXPECT_EQ(after.at(path), text);
  EXPECT_EQ(after.size(), before.size() + 4);
}

TEST_F(Surroundings, ADirectoryOrFileThatIsDeletedIsMadeAgain) {
  environment().maintenance_period = {};
  const fs::path path = directory.path() / "cache";
  options.block_cache.disks = {{path, MiB(16)}, {directory.path() / "fellow", MiB(16)}};
  for (const std::string suffix : {"", ".data", ".catalog"}) {
    Open();
    CachedFile open_file = cache->OpenFile(file.id, std::make_shared<PatternSource>(file.seed));
    Read(file);
    ASSERT_OK(cache->Invalidate("another file"));
    ASSERT_OK(cache->Flush());
    const uint64_t on_fellow = disk(1).block_count;
    fs::remove_all(suffix.empty() ? path : FileEndingIn(path, suffix));
    EXPECT_TRUE(HasCode(cache->Flush(), StatusCode::kIoError, "were deleted"));
    Maintain();
    EXPECT_TRUE(Logged("its files were deleted"));
    EXPECT_EQ(disk(0).block_count, 0);
    EXPECT_EQ(disk(1).block_count, on_fellow);
    for (const auto& descriptor : fs::directory_iterator("/proc/self/fd")) {
      const std::string target = fs::read_symlink(descriptor);
      EXPECT_FALSE(target.starts_with(path.native()) && target.ends_with("(deleted)")) << target;
    }
    EXPECT_TRUE(ReadsPattern(open_file, file.seed, 0, file.id.size_bytes));
    Open();
    EXPECT_EQ(Read(file), 0) << suffix;
  }
}

TEST_F(Surroundings, ReadsAndFillsGoOnWhileTheDirectoryKeepsBeingDeleted) {
  environment().maintenance_period = {};
  const fs::path path = directory.path() / "cache";
  options.block_cache.disks = {{path, MiB(2)}};
  options.scan = {};
  Open();
  ASSERT_OK(blocks().SetTableTtl("t", std::chrono::hours(1)));
  std::atomic<uint64_t> read_count = 0;
  RunThreads(4, [&](size_t thread) {
    while (read_count < 300) {
      if (thread == 0) {
        fs::remove_all(path);
        Maintain();
      }
      Read(RemoteFile(++read_count % 12, 3 * kBlock + 1));
    }
  });
  ASSERT_OK(cache->Flush());
  EXPECT_EQ(disk().corrupt_count + disk().io_error_count, 0);
  Open();
  Read(file, {.fill = Fill::kSync, .table = "t"});
  EXPECT_GT(disk().queues[static_cast<size_t>(BlockQueue::kTtl)].block_count, 0);
}

TEST_F(Surroundings, ALinkInPlaceOfOurFileIsNotFollowed) {
  Open();
  Close();
  const fs::path data = FileEndingIn(directory.path(), ".data");
  const fs::path precious = directory.path() / "precious";
  std::ofstream(precious) << "precious";
  fs::remove(data);
  fs::create_symlink(precious, data);
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kInvalidArgument, data.string()));
  EXPECT_EQ(ReadFile(precious), "precious");
}

TEST_F(Surroundings, CachesOnFileSystemsWithoutDirectIoOrHoles) {
  for (const char* type : {"tmpfs", "ramfs"}) {
    RunInChild([&] {
      if (!MountPrivately(type, directory.path(), "")) GTEST_SKIP();
      options.block_cache.direct_io = true;
      Open();
      Read(file);
      Open();
      EXPECT_EQ(Read(file), 0);
      EXPECT_OK(cache->Clear());
      Read(file);
      EXPECT_EQ(Read(file), 0);
      if (type != std::string("ramfs")) return;  // tmpfs takes O_DIRECT on newer kernels
      EXPECT_FALSE(disk().direct_io);
      EXPECT_TRUE(Logged("refuses O_DIRECT"));
    });
  }
}

TEST_F(Surroundings, AReadOnlyVolumeIsMarkedFailedAndReadsGoOn) {
  RunInChild([&] {
    if (!MountPrivately("tmpfs", directory.path(), "")) GTEST_SKIP();
    Open();
    Read(file);
    Close();
    ASSERT_EQ(mount(nullptr, directory.path().c_str(), nullptr, MS_REMOUNT | MS_RDONLY, nullptr),
              0);
    Open();
    EXPECT_EQ(disk().state, DiskState::kFailed);
    EXPECT_TRUE(Logged("Read-only file system"));
    EXPECT_EQ(Read(file), file.id.size_bytes);
    ASSERT_EQ(mount(nullptr, directory.path().c_str(), nullptr, MS_REMOUNT, nullptr), 0);
    EXPECT_TRUE(
        Eventually([&] { return disk().state == DiskState::kHealthy && CachedBytes(file) > 0; }));
  });
}

TEST_F(Surroundings, ReadsSucceedWithAnyNumberOfFreeDescriptors) {
  if (kIsSanitized) GTEST_SKIP() << "the sanitizers need descriptors themselves";
  for (int spare = 0; spare <= 5; ++spare) {
    RunInChild([&] {
      const rlimit limit{64, 64};
      ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &limit), 0);
      std::vector<int> taken;
      for (int fd = 0; (fd = open("/dev/null", O_RDONLY)) >= 0;) taken.push_back(fd);
      for (int i = 0; i < spare; ++i) close(taken.at(static_cast<size_t>(i)));
      options.block_cache.direct_io = true;
      Open();
      Read(file);
      RunThreads(8, [&](size_t) { EXPECT_EQ(Read(file) == 0, spare >= 4); });
    });
  }
}

TEST_F(Surroundings, AFileSizeLimitLowersTheQuotaAndRaisesNoSignal) {
  RunInChild([&] {
    const rlimit limit{MiB(1), MiB(1)};
    ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &limit), 0);
    Open();
    Read(RemoteFile(2, MiB(3)));
    Read(file);
    EXPECT_EQ(Read(file), 0);
    EXPECT_EQ(disk().capacity_bytes, MiB(1));
  });
}

TEST_F(Surroundings, AFileSizeLimitBelowWhatIsStoredRaisesNoSignal) {
  const auto fill = [this] {
    for (uint64_t seed = 10; seed < 410; ++seed) Read(RemoteFile(seed, 500));
  };
  for (const rlim_t limit_bytes : {KiB(128), KiB(6), KiB(0)}) {
    Open();
    fill();
    Close();
    ASSERT_GT(fs::file_size(FileEndingIn(directory.path(), ".catalog")), KiB(256));
    RunInChild([&] {
      rlimit before{};
      ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &before), 0);
      const rlimit limit{limit_bytes, before.rlim_max};
      ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &limit), 0);
      Open();
      fill();
      const DiskState state = disk().state;
      Close();
      setrlimit(RLIMIT_FSIZE, &before);  // the test's output may go to a file
      EXPECT_EQ(state == DiskState::kHealthy, limit_bytes == KiB(128));
    });
  }
}

TEST_F(Surroundings, AFileSizeLimitThatIsRaisedLetsTheDiskGrow) {
  RunInChild([&] {
    const rlimit low{MiB(1), MiB(64)};
    const rlimit high{MiB(64), MiB(64)};
    ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &low), 0);
    Open();
    ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &high), 0);
    ASSERT_OK(cache->Set("datacache_disk_size", "8M"));
    const RemoteFile large(2, MiB(3));
    Read(large);
    EXPECT_EQ(Read(large), 0);
  });
}

TEST_F(Surroundings, ALeftoverOfAnotherCacheDoesNotDisplaceThisOne) {
  Open();
  Read(file);
  Close();
  const std::filesystem::path leftover =
      options.block_cache.disks[0].path / internal::FileNameOf({1, 0}, ".notes0");
  std::ofstream(leftover) << "old";
  Open();
  EXPECT_EQ(Read(file), 0);
  EXPECT_FALSE(std::filesystem::exists(leftover));
}

TEST_F(Surroundings, AForkedChildReadsFromTheSourceAndLeavesTheCacheAlone) {
  options.scan.fill = Fill::kAsync;
  Open();
  const auto source = std::make_shared<PatternSource>(file.seed);
  std::optional<CachedFile> open_file = cache->OpenFile(file.id, source);
  EXPECT_TRUE(ReadsPattern(*open_file, file.seed, 0, kBlock));
  Read(file, {.kind = DataKind::kIndex});
  ASSERT_OK(
      cache->Flush());  // the sanitizers' allocators do not survive a fork while they are busy
  RunInChild([&] {
    EXPECT_TRUE(ReadsPattern(*open_file, file.seed, 0, 10));
    EXPECT_EQ(source->bytes(), kBlock + 10);
    EXPECT_OK(open_file->Prefetch(0, MiB(1)));
    EXPECT_EQ(Read(file, {.kind = DataKind::kIndex}), file.id.size_bytes);
    const auto own_source = std::make_shared<PatternSource>(file.seed);
    const auto own_query = std::make_shared<QueryContext>();
    cache->OpenFile(file.id, own_source);
    cache->BeginFile({.query = own_query});
    EXPECT_EQ(own_source.use_count(), 1);
    EXPECT_EQ(own_query.use_count(), 1);
    EXPECT_TRUE(HasCode(cache->Clear(), StatusCode::kUnsupported, "fork"));
    EXPECT_FALSE(cache->page_cache().Insert("key", Bytes(1)).cached());
    open_file.reset();
    Close();
  });
  EXPECT_TRUE(HasCode(BlockCache::Open(options.block_cache), StatusCode::kBusy));
  EXPECT_EQ(Read(file), 0);

  ChildProcess lingering([] { ChildProcess::Pause(); });
  ASSERT_TRUE(lingering.AwaitPause());
  Open();
  EXPECT_EQ(Read(file), 0);
}

}  // namespace
}  // namespace datacache::test
