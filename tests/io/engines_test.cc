// Each I/O engine, buffered and direct, on real files.
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <random>

#include "base/arithmetic.h"
#include "block/disk/environment.h"
#include "io/posix_storage.h"
#include "io/ring_pool.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

using internal::Direction;

bool KernelAllowsIoUring() {
  internal::Log log({});
  return internal::NewPosixStorage(IoEngine::kIoUring, log).ok();
}

class Engines : public CacheFixture,
                public testing::WithParamInterface<std::tuple<IoEngine, bool>> {
 protected:
  void SetUp() override {
    std::tie(options.block_cache.io_engine, options.block_cache.direct_io) = GetParam();
    if (options.block_cache.io_engine == IoEngine::kIoUring && !KernelAllowsIoUring())
      GTEST_SKIP() << "no io_uring here";
  }

  void FilterResults(internal::CompletionFilter filter) {
    internal::Log log({});
    environment().storage =
        ValueOf(internal::NewPosixStorage(options.block_cache.io_engine, log, std::move(filter)));
  }
};

std::string NameOfMode(const testing::TestParamInfo<Engines::ParamType>& mode) {
  const char* const names[] = {"Auto", "IoUring", "Pread"};
  const auto [engine, direct] = mode.param;
  return names[static_cast<int>(engine)] + std::string(direct ? "Direct" : "Buffered");
}

INSTANTIATE_TEST_SUITE_P(All, Engines,
                         testing::Combine(testing::Values(IoEngine::kAuto, IoEngine::kIoUring,
                                                          IoEngine::kPread),
                                          testing::Bool()),
                         NameOfMode);

void ReadRandomly(DataCache& cache, const RemoteFile& remote, std::mt19937_64& random) {
  const auto pick = [&](uint64_t limit) { return random() % limit; };
  CachedFile file =
      cache.OpenFile(remote.id, std::make_shared<PatternSource>(remote.seed),
                     {.fill = static_cast<Fill>(pick(3)), .kind = static_cast<DataKind>(pick(3))});
  const uint64_t size = remote.id.size_bytes;
  if (pick(4) == 0) {
    ASSERT_OK(file.Prefetch(pick(size), pick(size)));
  }
  if (pick(2) == 0) {
    const uint64_t step = 1 + pick(50'000);
    for (uint64_t at = pick(size), left = 8; at < size && left > 0; at += step, --left) {
      ASSERT_TRUE(ReadsPattern(file, remote.seed, at, std::min(step, size - at)));
    }
    return;
  }
  std::vector<Bytes> buffers(1 + pick(5));
  std::vector<ReadRequest> requests;
  for (Bytes& buffer : buffers) {
    const uint64_t offset = pick(2) == 0 ? pick(size) : pick(size) / 4096 * 4096;
    buffer.resize(pick(std::min<uint64_t>(size - offset, 300'000) + 1));
    requests.push_back({offset, buffer});
  }
  ASSERT_OK(file.ReadMany(requests));
  for (const ReadRequest& request : requests)
    ASSERT_TRUE(IsPattern(remote.seed, request.offset, request.out));
}

TEST_P(Engines, RandomReadsFromManyThreadsGetTheSourcesBytes) {
  for (const uint64_t seed : {1U, 2U, 3U}) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    std::mt19937_64 random(seed);
    options.block_cache.block_size_bytes = seed == 1 ? 4 << 10 : (seed == 2 ? 64 << 10 : 512 << 10);
    options.block_cache.disks = {{directory.path() / "a", MiB(2)}};
    if (seed > 1) options.block_cache.disks.push_back({directory.path() / "b", MiB(1)});
    options.scan.max_read_ahead_bytes = 1 << 20;
    options.page_cache.capacity_bytes = MiB(1);
    std::vector<RemoteFile> files;
    files.reserve(24);
    for (uint64_t i = 0; i < 24; ++i)
      files.emplace_back(seed * 100 + i, 1 + random() % (i % 2 == 0 ? 1'200'000 : 20'000));

    for (uint64_t run = 0; run < 2; ++run) {
      Open();
      RunThreads(4, [&](size_t thread) {
        std::mt19937_64 own(seed * 100 + run * 10 + thread);
        for (int i = 0; i < 60 && !HasFailure(); ++i) {
          const RemoteFile& file = files[own() % files.size()];
          ReadRandomly(*cache, file, own);
          if (own() % 40 == 0) {
            EXPECT_OK(cache->Invalidate(file.id.name));
          }
        }
      });
      EXPECT_GT(disk().evicted_count, 0);
      EXPECT_GT(disk().read_bytes, 0);
      EXPECT_EQ(disk().corrupt_count + disk().io_error_count, 0);
    }
  }
}

TEST_P(Engines, AHitLeavesTheAccessTimeAlone) {
  const RemoteFile file(1, kBlock);
  Open();
  Read(file);
  const std::filesystem::path data = FileEndingIn(options.block_cache.disks[0].path, ".data");
  const timespec times[] = {{1, 0}, {0, UTIME_OMIT}};
  ASSERT_EQ(utimensat(AT_FDCWD, data.c_str(), times, 0), 0);
  EXPECT_EQ(Read(file), 0);
  struct stat status{};
  ASSERT_EQ(stat(data.c_str(), &status), 0);
  EXPECT_EQ(status.st_atime, 1);
}

TEST_P(Engines, CachesOddSizesFromUnalignedBuffers) {
  options.block_cache.max_inline_count = 0;
  Open();
  for (const uint64_t size : {1U, 4095U, 4097U, 16385U, kBlock}) {
    const BlockKey key{RemoteFile(size, size).id, 0};
    const Bytes bytes = Pattern(size, 0, size + 1);
    ASSERT_OK(blocks().Write(key, std::span(bytes).subspan(1)));
    Bytes out(size + 2, std::byte{7});
    ASSERT_OK(blocks().Read(key, 0, std::span(out).subspan(1, size)));
    EXPECT_TRUE(IsPattern(size, 1, std::span(out).subspan(1, size)));
    EXPECT_EQ(out.front(), std::byte{7});
    EXPECT_EQ(out.back(), std::byte{7});
  }
  EXPECT_EQ(disk().inline_count, 0);
  EXPECT_EQ(disk().direct_io, options.block_cache.direct_io)
      << "does the temporary directory allow O_DIRECT?";
}

TEST_P(Engines, ShortAndInterruptedCompletionsAreResumed) {
  std::atomic<uint64_t> count = 0;
  FilterResults([&](Direction, int64_t result) -> int64_t {
    const uint64_t choice = internal::Mix64(++count);
    if (choice % 4 == 0) return choice % 8 == 0 ? -EINTR : -EAGAIN;
    return choice % 4 == 1 && result > 1 ? 1 + static_cast<int64_t>(choice >> 8) % (result - 1)
                                         : result;
  });
  Open();
  const RemoteFile file(1, 2'000'001);
  EXPECT_EQ(Read(file), file.id.size_bytes);
  for (uint64_t offset = 0; offset < 1'500'000; offset += 99'999)
    EXPECT_EQ(ReadRange(file, offset, 400'000), 0);
  EXPECT_GT(count, 40);
  EXPECT_EQ(disk().io_error_count + disk().corrupt_count, 0);
  Close();
}

TEST_P(Engines, CompletionsThatNeverProgressAreMisses) {
  for (const int64_t stuck : {0, -EINTR, -EAGAIN}) {
    std::atomic<bool> is_stuck = false;
    FilterResults([&](Direction, int64_t result) { return is_stuck ? stuck : result; });
    Open();
    const RemoteFile file(1, 3 * kBlock);
    Read(file);
    is_stuck = true;
    EXPECT_EQ(Read(file), file.id.size_bytes);
    Close();
  }
}

TEST_P(Engines, ARequestThatTheRingCancelsIsDoneByPlainCalls) {
  if (options.block_cache.io_engine != IoEngine::kIoUring) return;
  std::atomic<bool> cancels_next = false;
  FilterResults([&](Direction, int64_t result) {
    return cancels_next.exchange(false) ? -ECANCELED : result;
  });
  Open();
  const RemoteFile file(1, 3 * kBlock);
  for (const uint64_t fetched : {file.id.size_bytes, uint64_t{0}}) {
    cancels_next = true;
    EXPECT_EQ(Read(file), fetched);
    EXPECT_FALSE(cancels_next);
  }
  EXPECT_EQ(disk().io_error_count, 0);
  Close();
}

TEST_P(Engines, DirectIoRefusedAtTheFirstWriteFallsBackToBuffered) {
  if (!options.block_cache.direct_io) return;
  std::atomic<bool> refused = false;
  FilterResults(
      [&](Direction, int64_t result) { return refused.exchange(true) ? result : -EINVAL; });
  Open();
  EXPECT_TRUE(disk().direct_io);
  const RemoteFile file(1, 4097);
  Read(file);
  EXPECT_EQ(Read(file), 0);
  EXPECT_FALSE(disk().direct_io);
  Close();
}

TEST_P(Engines, ServesThreadsThatComeAndGo) {
  Open();
  const RemoteFile file(1, MiB(2));
  Read(file);
  const auto descriptor_count = [] {
    return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
  };
  const auto before = descriptor_count();
  for (int round = 0; round < 50; ++round)
    RunThreads(3, [&](size_t) { EXPECT_EQ(ReadRange(file, 1, 700'000), 0); });
  EXPECT_LE(descriptor_count(), before + 2);  // a ring for each thread that ran at the same time
}

class IoUring : public CacheFixture {
 protected:
  void SetUp() override {
    if (!KernelAllowsIoUring()) GTEST_SKIP() << "no io_uring here";
  }

  // 32 scattered chunks of a cached file, in one batch.
  void ReadScattered() {
    const auto source = std::make_shared<PatternSource>(file.seed);
    Bytes memory(32 * KiB(16));
    std::vector<ReadRequest> requests;
    for (size_t i = 0; i < 32; ++i)
      requests.push_back({i * kBlock, std::span(memory).subspan(i * KiB(16), KiB(16))});
    ASSERT_OK(cache->OpenFile(file.id, source).ReadMany(requests));
    for (const ReadRequest& request : requests)
      EXPECT_TRUE(IsPattern(file.seed, request.offset, request.out));
    EXPECT_EQ(source->bytes(), 0);
  }

  const RemoteFile file{1, 32 * kBlock};
};

TEST_F(IoUring, CarriesABatchInOneSubmission) {
  options.block_cache.direct_io = true;
  Open();
  Read(file);
  const BlockCacheStats before = blocks().stats();
  ReadScattered();
  EXPECT_EQ(before.io_engine, IoEngine::kIoUring);
  EXPECT_EQ(blocks().stats().io_uring_request_count - before.io_uring_request_count, 32);
  EXPECT_EQ(blocks().stats().io_uring_batch_count - before.io_uring_batch_count, 1);
}

TEST_F(IoUring, CarriesReadsWhenEveryOtherWayToReadIsForbidden) {
  for (const IoEngine engine : {IoEngine::kIoUring, IoEngine::kPread}) {
    RunInChild([&] {
      options.block_cache.io_engine = engine;
      Open();
      for (const long call : {SYS_pread64, SYS_preadv, SYS_preadv2}) ForbidSystemCall(call, EIO);
      Read(file);
      EXPECT_EQ(Read(file) == 0, engine == IoEngine::kIoUring);
    });
  }
}

TEST_F(IoUring, ARefusalFallsBackAndSaysWhy) {
  for (const auto& refusal : {std::pair(SYS_io_uring_setup, EPERM),
                              {SYS_io_uring_setup, ENOSYS},
                              {SYS_io_uring_setup, ENOMEM},
                              {SYS_io_uring_enter, EPERM}}) {
    RunInChild([&] {
      ForbidSystemCall(refusal.first, refusal.second);
      const std::string cause = std::generic_category().message(refusal.second);
      Open();
      Read(file);
      ReadScattered();
      EXPECT_EQ(blocks().stats().io_engine, IoEngine::kPread);
      EXPECT_TRUE(Logged("using pread, because the kernel refused io_uring: " + cause));
      options.block_cache.io_engine = IoEngine::kIoUring;
      EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kUnsupported, cause));
    });
  }
}

TEST_F(IoUring, ARingThatStopsWorkingCostsNoHit) {
  RunInChild([&] {
    options.block_cache.io_engine = IoEngine::kIoUring;
    Open();
    Read(file);
    ForbidSystemCall(SYS_io_uring_enter, EPERM);
    ReadScattered();
    ReadScattered();
  });
}

TEST_F(IoUring, ARingThatWasRefusedIsAskedForAgainLater) {
  RunInChild([&] {
    const auto pool = ValueOf(internal::RingPool::Create(/*wait_for_ring=*/false));
    const int fd = open("/dev/zero", O_RDONLY);
    Bytes bytes(1);
    const auto read = [&](internal::OnEnded on_ended) {
      internal::IoOp op = internal::WriteOp(0, bytes);
      return pool->Run({.fd = fd, .ops = {&op, 1}, .on_ended = &on_ended});
    };
    const auto gets_second_ring = [&] {
      bool got = false;
      read([&](std::span<internal::IoOp>) { got = read([](std::span<internal::IoOp>) {}); });
      return got;
    };
    rlimit limit{};
    ASSERT_EQ(getrlimit(RLIMIT_NOFILE, &limit), 0);
    const rlimit none{0, limit.rlim_max};
    ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &none), 0);
    const bool got_without_descriptors = gets_second_ring();
    ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &limit), 0);
    EXPECT_FALSE(got_without_descriptors);
    for (int i = 0; i < 300; ++i) gets_second_ring();
    EXPECT_TRUE(gets_second_ring());
  });
}

// The second ring gets the first one's address. The flag is relaxed, so that only the kernel orders
// the two threads, which ThreadSanitizer must not take for a race.
TEST_F(IoUring, ARingMayFollowThatOfAnUnrelatedThread) {
  std::atomic<bool> has_first_closed = false;
  RunThreads(2, [&](size_t index) {
    while (index == 1 && !has_first_closed.load(std::memory_order_relaxed))
      std::this_thread::yield();
    EXPECT_TRUE(internal::RingPool::Create(/*wait_for_ring=*/false).ok());
    has_first_closed.store(true, std::memory_order_relaxed);
  });
}

TEST_F(IoUring, WorksUnderALowMemlockLimit) {
  for (const rlim_t bytes : {rlim_t{64} << 10, rlim_t{0}}) {
    RunInChild([&] {
      const rlimit limit{bytes, bytes};
      ASSERT_EQ(setrlimit(RLIMIT_MEMLOCK, &limit), 0);
      if (geteuid() == 0) {  // the limit does not bind root
        constexpr uid_t kNobody = 65534;
        const std::filesystem::path own = directory.path() / std::to_string(bytes);
        std::filesystem::permissions(directory.path(), std::filesystem::perms::all);
        options.block_cache.disks[0].path = own;
        if (setuid(kNobody) != 0) GTEST_SKIP();
      }
      options.block_cache.direct_io = true;
      Open();
      Read(file);
      RunThreads(24, [&](size_t) { ReadScattered(); });
    });
  }
}

}  // namespace
}  // namespace datacache::test
