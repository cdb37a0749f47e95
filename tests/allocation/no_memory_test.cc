// Fails the first allocation of an operation, then the second, and so on through the whole of it.
#include <algorithm>

#include "allocation/operator_new.h"
#include "block/disk/environment.h"
#include "policy/hit_density_order.h"
#include "support/cache_fixture.h"

namespace datacache::test {
namespace {

class NoMemory : public CacheFixture {
 protected:
  static constexpr uint32_t kSmallBlock = 4096;
  static constexpr uint64_t kFileBytes = 8 * kSmallBlock;

  // Unlike a PatternSource, it allocates nothing.
  struct FrugalSource final : Source {
    Status ReadAt(uint64_t offset, std::span<std::byte> buffer, const CallContext&) override {
      FillPattern(1, offset, buffer);
      return {};
    }
  };

  NoMemory() {
    UseDefaultScanOptions();
    options.block_cache.block_size_bytes = kSmallBlock;
    options.block_cache.disks = {{directory.path() / "a", MiB(16)},
                                 {directory.path() / "b", MiB(16)}};
    options.scan.max_source_request_bytes = 2 * kSmallBlock;
    Open();
  }

  // Runs `operation` on a new file for each point of failure. Afterwards the file must be readable
  // and cacheable, with none of its query's fill limit lost.
  void FailEachAllocation(const std::function<bool(CachedFile&)>& operation) {
    for (const bool keeps_failing : {false, true}) {
      bool has_failed = true;
      for (uint64_t success_count = 0; has_failed; ++success_count) {
        SCOPED_TRACE(testing::Message() << success_count << " " << keeps_failing);
        RemoteFile remote(1, kFileBytes);
        remote.id.mtime_ns = ++version_;
        const auto query = std::make_shared<QueryContext>(CallContext(), kFileBytes);
        CachedFile file = cache->OpenFile(remote.id, std::make_shared<FrugalSource>(),
                                          {.table = "t", .query = query});
        std::ranges::fill(out, std::byte{0});
        bool ok = false;
        {
          const FailingAllocations failing(success_count, keeps_failing);
          ok = operation(file);
          has_failed = failing.has_failed();
        }
        ASSERT_TRUE(ok);
        ASSERT_TRUE(has_failed || success_count > 0) << "it allocates nothing";
        ASSERT_OK(file.AwaitPrefetches());
        AwaitFills();
        // The memory tier is emptied, because it may hold a block whose fill has failed.
        ASSERT_OK(cache->Set("datacache_memory_tier_size", "0"));
        ASSERT_EQ(blocks().stats().memory_tier.used_bytes, 0);
        ASSERT_OK(blocks().SetOptions(options.block_cache));
        ASSERT_TRUE(ReadsPattern(file, 1, 0, kFileBytes, {.fill = Fill::kSync}));
        ASSERT_OK(file.AwaitPrefetches());
        ASSERT_EQ(CachedBytes(remote), kFileBytes);
      }
    }
  }

  // Unlike IsPattern, it allocates nothing.
  bool IsExpected(const ReadRequest& read) const {
    return std::ranges::equal(read.out, std::span(expected).subspan(read.offset, read.out.size()));
  }

  Bytes out = Bytes(kFileBytes);
  const Bytes expected = Pattern(1, 0, kFileBytes);

 private:
  int64_t version_ = 0;
};

TEST_F(NoMemory, AReadGetsItsBytes) {
  for (const DataKind kind : {DataKind::kNormal, DataKind::kIndex}) {
    FailEachAllocation([&](CachedFile& file) {
      return file.ReadAt(0, out, {.kind = kind, .fill = Fill::kAsync}).ok() && out == expected &&
             file.counters().read_bytes == kFileBytes;
    });
  }
}

// A hit's use is applied later, by whichever call takes the index's lock next. Many cannot fail.
TEST_F(NoMemory, AUseReachesTheAutoPolicyWithoutAnAllocation) {
  internal::HitDensityOrder order([](const internal::OrderNode&) { return uint64_t{0}; });
  std::array<internal::OrderNode, 2> nodes;
  order.SetCapacity(2);
  const FailingAllocations failing(0, true);
  for (internal::OrderNode& node : nodes) order.Insert(node);
  for (uint64_t stamp = 1; stamp < 1'000'000; ++stamp) order.Use(nodes[0], stamp);
  EXPECT_NE(order.Victim(), nullptr);
  EXPECT_FALSE(failing.has_failed());
}

TEST_F(NoMemory, TheMemoryTierKeepsItsBooks) {
  environment().maintenance_period = {};  // so that the invalidation frees every range itself
  options.block_cache.memory_tier_bytes = MiB(64);
  Open();
  FailEachAllocation([&](CachedFile& file) {
    if (!file.ReadAt(0, std::span(out).first(kSmallBlock)).ok()) return false;
    const Result<PinnedBytes> pinned = file.ReadPinned(0, kFileBytes);
    return pinned.ok() ? std::ranges::equal(pinned->bytes(), expected)
                       : pinned.status().code() == StatusCode::kBusy;
  });
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(blocks().stats().memory_tier.used_bytes, 0);
}

// A synchronous fill changes the disk's index on this thread, so allocations fail there too.
TEST_F(NoMemory, TheIndexStaysConsistentWhileItFillsAndEvicts) {
  options.block_cache.disks = {{directory.path() / "small"}};
  SetRoomFor(64);
  Open();
  ASSERT_OK(blocks().SetTableTtl("t", std::chrono::hours(1)));
  FailEachAllocation([&](CachedFile& file) {
    return file.ReadAt(0, out, {.fill = Fill::kSync}).ok() && out == expected;
  });
  EXPECT_GT(disk().evicted_count, 0);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(disk().used_bytes, 0);
  Open();
  EXPECT_EQ(disk().block_count, 0);
}

TEST_F(NoMemory, AFailedRelabellingOrFlushHidesNoFileFromAnInvalidation) {
  options.block_cache.disks = {{directory.path() / "one", MiB(16)}};
  Open();
  bool has_failed = true;
  for (uint64_t success_count = 0; has_failed; ++success_count) {
    SCOPED_TRACE(success_count);
    const RemoteFile kept(2 * success_count, 100);  // inline, so its record alone would serve it
    const RemoteFile dropped(2 * success_count + 1, 100);
    Read(dropped, {.fill = Fill::kSync, .table = "before"});
    ASSERT_OK(cache->Flush());
    Read(kept, {.fill = Fill::kSync});
    const ReadOptions relabel{.table = "after"};
    {
      const FailingAllocations failing(success_count, /*keeps_failing=*/false);
      try {
        cache->OpenFile(dropped.id, nullptr, relabel);
        static_cast<void>(blocks().Flush());
      } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): a host would carry on
      }
      has_failed = failing.has_failed();
    }
    ASSERT_OK(cache->Invalidate(dropped.id.name));
    Open();
    ASSERT_EQ(CachedBytes(dropped), 0);
    ASSERT_EQ(CachedBytes(kept), 100);
  }
}

TEST_F(NoMemory, TheSourcesOwnExceptionReachesTheCaller) {
  bool has_thrown = false;
  const auto source = std::make_shared<PatternSource>(1, [&](uint64_t, const CallContext&) {
    if (!std::exchange(has_thrown, true)) throw std::bad_alloc();
    return Status();
  });
  CachedFile file = cache->OpenFile(RemoteFile(1, kSmallBlock).id, source);
  EXPECT_THROW(static_cast<void>(file.ReadAt(0, out)), std::bad_alloc);
}

TEST_F(NoMemory, ABatchThatIsNotStoredGetsItsBytes) {
  std::vector<ReadRequest> requests;
  for (uint64_t i = 0; i < 128; ++i) {
    requests.push_back({(i ^ 1) * 100, std::span(out).subspan(i * 100, 100)});
    requests.push_back({i, {}});
  }
  FailEachAllocation([&](CachedFile& file) {
    return file.ReadMany(requests, {.fill = Fill::kNone}).ok() &&
           std::ranges::all_of(requests,
                               [this](const ReadRequest& request) { return IsExpected(request); });
  });
}

TEST_F(NoMemory, ReadAheadIsLeftOutAndAPrefetchIsBusy) {
  FailEachAllocation([&](CachedFile& file) {
    bool ok = true;
    for (uint64_t at = 0; at < 4 * kSmallBlock; at += kSmallBlock)
      ok &= file.ReadAt(at, std::span(out).subspan(at, kSmallBlock)).ok();
    const StatusCode prefetched = file.Prefetch(0, kFileBytes).code();
    return ok && IsExpected({0, std::span(out).first(4 * kSmallBlock)}) &&
           (prefetched == StatusCode::kOk || prefetched == StatusCode::kBusy);
  });
}

TEST_F(NoMemory, AWriterLeavesBlocksOut) {
  FileWriter writer = cache->BeginFile();
  ASSERT_OK(cache->Clear());  // so that the draft does not fill the disks
  FailEachAllocation([&](CachedFile&) {
    writer.Append(expected);
    return true;
  });
}

}  // namespace
}  // namespace datacache::test
