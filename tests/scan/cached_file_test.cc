// What one reader sees, and what its source sees.
#include "datacache/cached_file.h"

#include <algorithm>
#include <map>
#include <stdexcept>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/sim_storage.h"
#include "support/traces.h"

namespace datacache::test {
namespace {

using Ranges = std::vector<PatternSource::Range>;

class CachedFileTest : public CacheFixture {
 protected:
  CachedFile OpenFile(const ReadOptions& read_options = {}) {
    if (!cache) Open();
    return cache->OpenFile(remote.id, source, read_options);
  }

  RemoteFile remote{1, 100 * kBlock + 500};
  std::shared_ptr<PatternSource> source = std::make_shared<PatternSource>(remote.seed);
};

TEST_F(CachedFileTest, TheEndOfTheFileBehavesLikePread) {
  CachedFile file = OpenFile();
  const uint64_t size = remote.id.size_bytes;
  Bytes out(100);
  EXPECT_EQ(ValueOf(file.ReadAt(size, out)), 0);
  EXPECT_EQ(ValueOf(file.ReadAt(UINT64_MAX, out)), 0);
  EXPECT_EQ(ValueOf(file.ReadAt(5, {})), 0);
  EXPECT_EQ(ValueOf(cache->OpenFile({"empty", 0, 1}, source).ReadAt(0, out)), 0);
  EXPECT_OK(file.ReadMany({}));
  EXPECT_OK(file.ReadMany(std::vector<ReadRequest>{{size, {}}}));
  EXPECT_OK(file.Prefetch(size + 1, UINT64_MAX));
  EXPECT_EQ(source->bytes(), 0);
  EXPECT_EQ(ValueOf(file.ReadAt(size - 30, out)), 30);
  EXPECT_TRUE(IsPattern(remote.seed, size - 30, std::span(out).first(30)));
  EXPECT_EQ(source->ranges(), (Ranges{{100 * kBlock, 500}}));
}

TEST_F(CachedFileTest, ABatchPastTheEndReadsNothing) {
  Bytes out(10);
  for (const uint64_t offset : {remote.id.size_bytes - 9, UINT64_MAX - 3}) {
    EXPECT_TRUE(HasCode(OpenFile().ReadMany(std::vector<ReadRequest>{{0, out}, {offset, out}}),
                        StatusCode::kInvalidArgument, "past the end"));
  }
  EXPECT_EQ(source->bytes(), 0);
}

TEST_F(CachedFileTest, ANullSourceIsAnError) {
  Open();
  Bytes out(1);
  EXPECT_TRUE(HasCode(cache->OpenFile(remote.id, nullptr).ReadAt(0, out),
                      StatusCode::kInvalidArgument, "null Source"));
}

TEST_F(CachedFileTest, AdjacentMissesShareARequestOfBoundedSize) {
  options.scan.max_source_request_bytes = 4 * kBlock + 1;
  CachedFile file = OpenFile();
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 2 * kBlock + 1, 1));
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 5, 9 * kBlock - 10));
  Ranges ranges = source->ranges();
  std::ranges::sort(ranges);  // the calls of one read run at the same time
  EXPECT_EQ(ranges, (Ranges{{0, 2 * kBlock},
                            {2 * kBlock, kBlock},
                            {3 * kBlock, 4 * kBlock},
                            {7 * kBlock, 2 * kBlock}}));
}

TEST_F(CachedFileTest, ABatchFetchesEachBlockOnceWhateverTheOrder) {
  std::vector<Bytes> out(4, Bytes(1000));
  const std::vector<ReadRequest> requests = {
      {9 * kBlock, out[0]}, {kBlock + 5, out[1]}, {7, out[2]}, {kBlock - 500, out[3]}};
  ASSERT_OK(OpenFile().ReadMany(requests));
  for (const ReadRequest& request : requests)
    EXPECT_TRUE(IsPattern(remote.seed, request.offset, request.out));
  EXPECT_EQ(source->ranges(), (Ranges{{0, 2 * kBlock}, {9 * kBlock, kBlock}}));
}

TEST_F(CachedFileTest, WithFillOffOnlyTheMissingRangeIsFetched) {
  CachedFile file = OpenFile({.fill = Fill::kNone});
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 2 * kBlock, 1, {.fill = Fill::kSync}));
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 100, 3 * kBlock));
  EXPECT_EQ(source->ranges(),
            (Ranges{{2 * kBlock, kBlock}, {100, 2 * kBlock - 100}, {3 * kBlock, 100}}));
  EXPECT_EQ(CachedBytes(remote), kBlock);
}

TEST_F(CachedFileTest, WithFillOffARangeIsNeverSplit) {
  options.scan.max_source_request_bytes = 4 * kBlock;
  std::vector<Bytes> out = {Bytes(9 * kBlock), Bytes(3 * kBlock), Bytes(3 * kBlock)};
  const std::vector<ReadRequest> requests = {
      {5, out[0]}, {2 * kBlock, out[1]}, {5 * kBlock, out[2]}};
  ASSERT_OK(OpenFile({.fill = Fill::kNone}).ReadMany(requests));
  for (const ReadRequest& request : requests)
    EXPECT_TRUE(IsPattern(remote.seed, request.offset, request.out));
  EXPECT_EQ(source->ranges(),
            (Ranges{{5, 9 * kBlock}, {2 * kBlock, 3 * kBlock}, {5 * kBlock, 3 * kBlock}}));
}

TEST_F(CachedFileTest, WithFillOffTouchingRangesShareARequest) {
  std::vector<Bytes> out(3, Bytes(100));
  const std::vector<ReadRequest> requests = {{150, out[0]}, {0, out[1]}, {100, out[2]}};
  ASSERT_OK(OpenFile({.fill = Fill::kNone}).ReadMany(requests));
  for (const ReadRequest& request : requests)
    EXPECT_TRUE(IsPattern(remote.seed, request.offset, request.out));
  EXPECT_EQ(source->ranges(), (Ranges{{0, 250}}));
}

TEST_F(CachedFileTest, PendingBlocksServeHitsAndAreStoredByAFlush) {
  Simulate();
  CachedFile file = OpenFile({.fill = Fill::kAsync});
  Event released;
  sim->Intercept([&](const SimCall&) { return released.Wait() ? 0 : 1; });
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, 3 * kBlock));
  EXPECT_EQ(ReadRange(remote, 10, 2 * kBlock), 0);
  EXPECT_EQ(CachedBytes(remote), 0);
  EXPECT_EQ(cache->metrics().scan.pending_fill_bytes, 3 * kBlock);
  released.Set();
  EXPECT_OK(cache->Flush());
  sim->Intercept({});
  EXPECT_EQ(CachedBytes(remote), 3 * kBlock);
  EXPECT_EQ(cache->metrics().scan.pending_fill_bytes, 0);
}

TEST_F(CachedFileTest, ASourcesErrorOrExceptionReachesTheCallerAndIsNotCached) {
  int call = 0;
  source = std::make_shared<PatternSource>(remote.seed, [&](uint64_t, const CallContext&) {
    if (++call == 2) throw std::domain_error("thrown");
    return call == 1 ? Status(StatusCode::kPermissionDenied, "expired") : Status();
  });
  CachedFile file = OpenFile({.kind = DataKind::kIndex});
  Bytes out(10);
  EXPECT_TRUE(HasCode(file.ReadAt(0, out), StatusCode::kPermissionDenied, "expired"));
  EXPECT_THROW(static_cast<void>(file.ReadAt(0, out)), std::domain_error);
  EXPECT_EQ(CachedBytes(remote), 0);
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, 10));
  EXPECT_EQ(file.counters().source_error_count, 2);
}

TEST_F(CachedFileTest, AFileThatChangesBetweenFetchesStoresNoNewByte) {
  struct Changed : Source {
    Status ReadAt(uint64_t offset, std::span<std::byte> out,
                  const CallContext& /*context*/) override {
      FillPattern(2, offset, out);
      return {StatusCode::kSourceChanged, "overwritten"};
    }
  };
  Open();
  ReadRange(remote, 0, 1);
  Bytes out(2 * kBlock);
  EXPECT_TRUE(HasCode(cache->OpenFile(remote.id, std::make_shared<Changed>()).ReadAt(0, out),
                      StatusCode::kSourceChanged));
  EXPECT_EQ(ReadRange(remote, 0, 2 * kBlock), kBlock);
}

TEST_F(CachedFileTest, AnOverwrittenFileGivesItsNewBytesFromEveryTier) {
  remote.id.size_bytes = 2 * kBlock;
  Open();
  for (int version = 0; version < 4; ++version) {
    ++remote.seed;
    ++remote.id.mtime_ns;
    EXPECT_EQ(Read(remote, {.fill = Fill::kAsync, .kind = DataKind::kIndex}), 2 * kBlock);
    EXPECT_EQ(Read(remote), 0);
    if (version == 1) Open();
  }
}

TEST_F(CachedFileTest, AFileWithNoVersionIsCachedOnlyIfImmutable) {
  remote.id = {"name", kBlock};
  Open();
  for (remote.seed = 1; remote.seed < 3; ++remote.seed)
    EXPECT_EQ(ReadRange(remote, 5, 10, {.kind = DataKind::kIndex}), 10);
  EXPECT_EQ(cache->metrics().scan.uncacheable_file_count, 2);
  remote.id.immutable = true;
  Read(remote);
  EXPECT_EQ(Read(remote), 0);
}

TEST_F(CachedFileTest, IndexReadsAreKeptInThePageCacheApartFromTheHostsKeys) {
  CachedFile file = OpenFile();
  for (int i = 0; i < 3; ++i)
    EXPECT_TRUE(ReadsPattern(file, remote.seed, 99 * kBlock, 1000, {.kind = DataKind::kIndex}));
  EXPECT_EQ(cache->page_cache().stats().hit_count, 2);
  EXPECT_EQ(disk().read_bytes, 0);
  EXPECT_EQ(CachedBytes(remote), kBlock);
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 99 * kBlock, 1001, {.kind = DataKind::kIndex}));
  EXPECT_EQ(source->bytes(), kBlock);
}

TEST_F(CachedFileTest, OnePassInSmallReadsIsOneUse) {
  SetRoomFor(20);
  Open();
  const RemoteFile hot(2, 8 * kBlock);
  CachedFile hot_file = cache->OpenFile(hot.id, std::make_shared<PatternSource>(hot.seed));
  for (int pass = 0; pass < 2; ++pass) EXPECT_TRUE(ReadsPattern(hot_file, hot.seed, 0, 8 * kBlock));
  CachedFile scan = OpenFile();
  for (uint64_t at = 0; at < 100 * kBlock - 20'000; at += 10'000)
    ASSERT_TRUE(ReadsPattern(scan, remote.seed, at, 10'100));
  EXPECT_EQ(Read(hot), 0);
}

TEST_F(CachedFileTest, CountersEqualWhatTheSourceAndTheDiskSaw) {
  Simulate();
  const auto query = std::make_shared<QueryContext>();
  CachedFile file = OpenFile({.query = query});
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 0, kBlock + 10));        // 2 blocks missed
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 100, 200));              // a hit
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 2 * kBlock - 50, 150));  // half a hit
  EXPECT_TRUE(
      ReadsPattern(file, remote.seed, 9 * kBlock, 70, {.fill = Fill::kNone}));  // not filled
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kWrite ? ENOSPC : 0; });
  EXPECT_TRUE(ReadsPattern(file, remote.seed, 20 * kBlock, 5));  // refused
  sim->Intercept({});

  for (const ReadCounters& counters :
       {file.counters(), query->counters(), cache->metrics().scan.reads}) {
    EXPECT_EQ(counters.read_bytes, kBlock + 10 + 200 + 150 + 70 + 5);
    EXPECT_EQ(counters.cache_read_bytes, 250);
    EXPECT_EQ(counters.cache_read_count, 2);
    EXPECT_EQ(counters.cache_write_bytes, sim->data_written_bytes());
    EXPECT_EQ(counters.cache_write_count, 3);
    EXPECT_EQ(counters.source_read_bytes, source->bytes());
    EXPECT_EQ(counters.source_read_count, source->ranges().size());
    EXPECT_EQ(counters.skipped_fill_count, 2);
    for (const auto time :
         {counters.cache_read_time, counters.cache_write_time, counters.source_read_time})
      EXPECT_GT(time.count(), 0);
  }
  EXPECT_EQ(disk().read_bytes, sim->data_read_bytes());
  EXPECT_EQ(disk().written_bytes, sim->data_written_bytes());
  EXPECT_EQ(blocks().stats().hit_count, 2);
  EXPECT_EQ(blocks().stats().miss_count, 5);
}

TEST_F(CachedFileTest, AQuerySumsItsFilesAndThreads) {
  Open();
  const auto query = std::make_shared<QueryContext>();
  RunThreads(4, [&](size_t thread) {
    Read(RemoteFile(thread, 3 * kBlock), {.fill = Fill::kAsync, .query = query});
  });
  Read(RemoteFile(0, 3 * kBlock));
  ASSERT_OK(cache->Flush());
  EXPECT_EQ(query->counters().read_bytes, 12 * kBlock);
  EXPECT_EQ(query->counters().cache_write_bytes, 12 * kBlock);
  EXPECT_EQ(query->counters().cache_read_bytes, 0);
}

TEST_F(CachedFileTest, ReplayingDuckDbFetchesAndReadsLittleMoreThanItAsksFor) {
  options = {.block_cache = {.disks = {{directory.path(), MiB(512)}}}};
  Open();
  std::vector<TracedRead> reads = DuckDbReads();
  std::map<std::string, std::map<uint64_t, uint64_t>> ends;
  for (const TracedRead& read : reads) {
    uint64_t& end = ends[read.file][read.offset];
    end = std::max(end, read.offset + read.length);
  }
  uint64_t distinct = 0;
  for (const auto& [name, ranges] : ends) {
    uint64_t covered = 0;
    for (const auto& [begin, end] : ranges) {
      distinct += std::max(end, covered) - std::max(begin, covered);
      covered = std::max(end, covered);
    }
  }
  ASSERT_EQ(distinct >> 20, 189);

  Bytes buffer(MiB(4));
  const auto replay = [&] {
    const auto query = std::make_shared<QueryContext>();
    std::map<std::string, CachedFile> files;
    for (const TracedRead& read : reads) {
      if (!files.contains(read.file)) {
        files.emplace(read.file, cache->OpenFile({read.file, read.file_bytes, 1},
                                                 std::make_shared<PatternSource>(read.file_bytes),
                                                 {.query = query}));
      }
      const std::span<std::byte> out = std::span(buffer).first(read.length);
      EXPECT_OK(files.at(read.file).ReadAt(read.offset, out));
      const size_t tail = std::min<size_t>(out.size(), 64);
      EXPECT_TRUE(IsPattern(read.file_bytes, read.offset + out.size() - tail, out.last(tail)));
    }
    for (auto& [name, file] : files) EXPECT_OK(file.AwaitPrefetches());
    EXPECT_OK(cache->Flush());
    return query->counters();
  };
  const auto ratio = [](uint64_t a, uint64_t b) {
    return static_cast<double>(a) / static_cast<double>(b);
  };
  const double fetched = ratio(replay().source_read_bytes, distinct);
  const uint64_t disk_bytes_before = disk().read_bytes;
  const ReadCounters warm = replay();
  const double hit = ratio(warm.cache_read_bytes, warm.read_bytes);
  const double read_from_disk = ratio(disk().read_bytes - disk_bytes_before, warm.read_bytes);
  std::printf("fetched / distinct: %.3f, hit / asked: %.4f, read from disk / asked: %.3f\n",
              fetched, hit, read_from_disk);
  EXPECT_LE(fetched, 1.15);
  EXPECT_GE(hit, 0.99);
  EXPECT_LE(read_from_disk, 1.10);
}

TEST_F(CachedFileTest, AReadThatDoesNotFillJoinsAtMost32MiBAtATime) {
  struct Batches : Source {
    Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override {
      return ReadMany(std::vector<ReadRequest>{{offset, out}}, context);
    }
    Status ReadMany(std::span<const ReadRequest> requests,
                    const CallContext& /*context*/) override {
      sizes.push_back(0);
      for (const ReadRequest& request : requests) {
        FillPattern(1, request.offset, request.out);
        sizes.back() += request.out.size();
      }
      return {};
    }
    std::vector<uint64_t> sizes;
  };
  Open();
  const auto batches = std::make_shared<Batches>();
  std::vector<Bytes> chunks(40, Bytes(MiB(1) + 1));
  std::vector<ReadRequest> requests;
  requests.reserve(chunks.size());
  for (Bytes& chunk : chunks)
    requests.push_back({MiB(requests.size()), std::span(chunk).first(MiB(1))});
  ASSERT_OK(cache->OpenFile(RemoteFile(1, MiB(40)).id, batches, {.fill = Fill::kNone})
                .ReadMany(requests));
  EXPECT_EQ(batches->sizes, (std::vector{MiB(32), MiB(8)}));
  for (const ReadRequest& request : requests)
    EXPECT_TRUE(IsPattern(1, request.offset, request.out));
}

}  // namespace
}  // namespace datacache::test
