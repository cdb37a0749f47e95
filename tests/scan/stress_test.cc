// Many threads on a real directory, with the default scan options: asynchronous fills, read-ahead
// and the I/O adaptor.
#include <array>
#include <atomic>
#include <random>
#include <shared_mutex>

#include "support/cache_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

class ScanStress : public CacheFixture {
 protected:
  ScanStress() { UseDefaultScanOptions(); }
};

TEST_F(ScanStress, WarmReadsNeverWaitForAHangingSource) {
  options = {.block_cache = {.disks = {{directory.path(), MiB(64)}}}};
  const RemoteFile remote(1, MiB(8));
  Open();
  Read(remote);
  Open();

  // If a busy machine makes the disk seem slow, probes call the source on the cache's own threads.
  static thread_local bool is_reader = false;
  const auto hanging = std::make_shared<PatternSource>(1, [](uint64_t, const CallContext& context) {
    EXPECT_FALSE(is_reader) << "a hit was sent to the source";
    if (!is_reader) Event().Wait(context.stop);
    return Status(StatusCode::kCancelled, "it never answers");
  });
  const auto query = std::make_shared<QueryContext>();
  RunThreads(32, [&](size_t thread) {
    is_reader = true;
    CachedFile file = cache->OpenFile(remote.id, hanging, {.query = query});
    for (uint64_t i = 0; i < 16; ++i) {
      const uint64_t offset = (thread + i) * KiB(256) % remote.id.size_bytes;
      EXPECT_TRUE(ReadsPattern(file, remote.seed, offset, KiB(256)));
    }
  });
  EXPECT_EQ(query->counters().cache_read_bytes, MiB(128));
}

// The cache counts only the calls that succeed. A batch that was cancelled halfway would leave
// bytes that only the source has counted, so this source finishes every call.
class UncancellableSource final : public Source {
 public:
  explicit UncancellableSource(uint64_t seed) : pattern_(seed) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext&) override {
    return pattern_.ReadAt(offset, out, {});
  }
  Status ReadMany(std::span<const ReadRequest> requests, const CallContext&) override {
    return pattern_.ReadMany(requests, {});
  }
  uint64_t bytes() const { return pattern_.bytes(); }

 private:
  PatternSource pattern_;
};

class ScanStressByTier : public ScanStress, public testing::WithParamInterface<uint64_t> {};
INSTANTIATE_TEST_SUITE_P(TierMiB, ScanStressByTier, testing::Values(0, 3));

// A file's bytes change only together with an invalidation, while nobody reads the file. Its fills
// and prefetches may still be in flight then.
TEST_P(ScanStressByTier, ReadsAreExactAmongEvictionsInvalidationsFlushesAndResizes) {
  constexpr uint64_t kFileBytes = 24 * kBlock + 100;
  struct File {
    std::shared_mutex mutex;
    uint64_t seed = 0;
  };
  std::array<File, 6> files;
  options.block_cache.disks = {{directory.path() / "a", MiB(3)}, {directory.path() / "b", MiB(3)}};
  options.scan.max_source_request_bytes =
      4 * kBlock;  // so that reads of these files make several calls
  options.block_cache.memory_tier_bytes = MiB(GetParam());
  Open();
  const uint64_t run_seed = std::random_device()();
  std::atomic<uint64_t> source_bytes = 0;

  const auto read = [&](size_t i, std::mt19937_64& random) {
    const std::shared_lock lock(files[i].mutex);
    const uint64_t seed = files[i].seed;
    const auto source = std::make_shared<UncancellableSource>(seed);
    {
      CachedFile file =
          cache->OpenFile(RemoteFile(i, kFileBytes).id, source, {.table = "t" + std::to_string(i)});
      bool ok = ReadsPattern(file, seed, kFileBytes - 500, 500, {.kind = DataKind::kIndex});
      if (random() % 4 == 0) ok &= file.Prefetch(random() % kFileBytes, 8 * kBlock).ok();
      const uint64_t size = random() % 3 == 0 ? 10 * kBlock : 1 + random() % kBlock;
      uint64_t offset = random() % (kFileBytes - size);
      for (int count = 0; count < 8 && offset + size <= kFileBytes; ++count, offset += size)
        ok &= static_cast<bool>(ReadsPattern(file, seed, offset, size));
      const uint64_t pinned_at = random() % 4 * kBlock;
      ok &= IsPattern(seed, pinned_at, ValueOf(file.ReadPinned(pinned_at, size)).bytes());
      EXPECT_TRUE(ok) << "the seed is " << run_seed;
    }
    source_bytes += source->bytes();
  };
  RunThreads(8, [&](size_t thread) {
    std::mt19937_64 random(run_seed + thread);
    for (int step = 0; step < 30; ++step) {
      const size_t i = random() % files.size();
      if (step % 10 == 3) {
        const std::lock_guard lock(files[i].mutex);
        EXPECT_OK(random() % 2 == 0 ? cache->Invalidate(RemoteFile(i, 0).id.name)
                                    : cache->InvalidateTable("t" + std::to_string(i)));
        files[i].seed = random();
      } else if (step % 15 == 7) {
        EXPECT_OK(blocks().SetCapacity(thread % 2, MiB(1 + random() % 3)));
        EXPECT_OK(cache->Flush());
        EXPECT_OK(cache->Set("datacache_memory_tier_size",
                             std::to_string(MiB(GetParam()) >> random() % 2)));
      } else {
        read(i, random);
      }
    }
  });
  // Cancelled prefetches add their counts when they end.
  EXPECT_TRUE(Eventually([&] {
    const ScanStats stats = cache->metrics().scan;
    return stats.pending_fill_bytes == 0 && stats.reads.source_read_bytes == source_bytes;
  }));
  EXPECT_GT(cache->metrics().scan.reads.cache_read_bytes, 0);
  EXPECT_EQ(blocks().stats().memory_tier.hit_bytes > 0, GetParam() > 0);
  for (size_t i = 0; i < 2; ++i) EXPECT_EQ(disk(i).corrupt_count + disk(i).io_error_count, 0);
}

}  // namespace
}  // namespace datacache::test
