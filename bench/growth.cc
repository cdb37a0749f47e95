// Costs that could grow with the size of a cache or of a request. Each is measured at a usual size
// and at ten times that size. `microseconds_per_call` should be about the same at both sizes, and
// so should `nanoseconds_per_item`, which divides the time of one call by its blocks or ranges.
#include <algorithm>
#include <random>

#include "facade/caches.h"
#include "support/cache_fixture.h"
#include "support/sparse_storage.h"
#include "support/stopwatch.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

constexpr uint64_t kCallCount = 100;

// Reports the mean time of call(0) to call(kCallCount - 1).
void TimeCalls(benchmark::State& state, const std::function<void(uint64_t)>& call) {
  for ([[maybe_unused]] const auto iteration : state) {
    const double seconds = SecondsOf([&] {
      for (uint64_t i = 0; i < kCallCount; ++i) call(i);
    });
    state.counters["microseconds_per_call"] = seconds * 1e6 / kCallCount;
  }
}

// Reports the time of one call that handles `item_count` items.
void TimeItems(benchmark::State& state, uint64_t item_count, const std::function<void()>& call) {
  for ([[maybe_unused]] const auto iteration : state) {
    const double seconds = SecondsOf(call);
    state.counters["milliseconds"] = seconds * 1e3;
    state.counters["nanoseconds_per_item"] = seconds * 1e9 / static_cast<double>(item_count);
  }
}

void InvalidateOneQuery(benchmark::State& state, uint64_t result_count) {
  const auto cache = test::ValueOf(ResultCache::Open({.capacity_bytes = test::MiB(4096)}));
  const auto key_of = [](uint64_t number) {
    return QueryKey{"SELECT sum(price) FROM sales WHERE shop = " + std::to_string(number),
                    "warehouse", "analyst"};
  };
  const std::vector<Dependency> dependencies = {{"sales#10045", "", 1}};
  for (uint64_t i = 0; i < result_count; ++i)
    Require(cache->Insert(key_of(i), dependencies, {"a row", 1}).ok(), "a result was refused");

  TimeCalls(state,
            [&](uint64_t i) { cache->InvalidateQuery(key_of(i * (result_count / kCallCount))); });
  Require(cache->stats().cached_query_count == result_count - kCallCount,
          "each invalidation must remove one result");
}

void InvalidateUnusedTable(benchmark::State& state, uint64_t file_count) {
  const auto cache = test::ValueOf(PageCache::Open({.capacity_bytes = test::MiB(4096)}));
  const test::Bytes bytes(16);
  for (uint64_t i = 0; i < file_count; ++i) {
    const std::string name = "s3://warehouse/part-" + std::to_string(i) + ".parquet";
    cache->Insert(name, bytes, {.file_name = name, .table = "table " + std::to_string(i % 1000)});
  }

  // These names sort between those of the tables that are cached.
  TimeCalls(state,
            [&](uint64_t i) { cache->InvalidateTable("table " + std::to_string(i) + " unused"); });
  Require(cache->stats().page_count == file_count, "every page must stay");
}

void InsertAmongPinnedPages(benchmark::State& state, uint64_t page_count) {
  const auto cache = test::ValueOf(PageCache::Open({.capacity_bytes = test::MiB(4096)}));
  const test::Bytes bytes(256);
  std::vector<PageHandle> pinned;
  pinned.reserve(page_count);
  for (uint64_t i = 0; i < page_count; ++i)
    pinned.push_back(cache->Insert(std::to_string(i), bytes));
  cache->SetCapacity(cache->stats().used_bytes);

  // The first insert visits each pinned page once, and parks it so that later inserts do not.
  const auto insert = [&](uint64_t i) {
    Require(!cache->Insert("new " + std::to_string(i), bytes).cached(), "a page found room");
  };
  state.counters["first_call_milliseconds"] = SecondsOf([&] { insert(kCallCount); }) * 1e3;
  TimeCalls(state, insert);
  Require(cache->stats().page_count == page_count, "every pinned page must stay");
}

// The blocks are zeros in a sparse data file. The catalog, which an invalidation changes, is real.
void ClearOneFile(benchmark::State& state, uint64_t block_count) {
  constexpr uint32_t kBlockBytes = 16 << 10;
  const test::TempDir directory;
  const uint64_t file_bytes = block_count * kBlockBytes;
  const auto cache = test::ValueOf(internal::OpenDataCache(
      {.block_cache = {.disks = {{directory.path(), 2 * file_bytes + test::MiB(16)}},
                       .block_size_bytes = kBlockBytes}},
      {.storage = test::NewSparseStorage()}));
  const auto cached_count = [&] { return cache->block_cache().stats().disks.at(0).block_count; };
  const test::Bytes zeros(kBlockBytes);
  BlockKey key{{"s3://warehouse/huge.parquet", file_bytes, 1}};
  for (key.block_id = 0; key.block_id < block_count; ++key.block_id)
    Require(cache->block_cache().Write(key, zeros).ok(), "a block was refused");
  Require(cache->Flush().ok() && cached_count() == block_count, "every block must be cached");

  TimeItems(state, block_count,
            [&] { Require(cache->Invalidate(key.file.name).ok(), "the invalidation failed"); });
  Require(cached_count() == 0, "every block must go");
}

// One ReadMany of a cached file, with the ranges in random order.
void ReadSmallRanges(benchmark::State& state, uint64_t range_count) {
  constexpr size_t kRangeBytes = 64;
  const test::RemoteFile remote(1, test::MiB(IsCheckRun() ? 1 : 24));
  const test::TempDir directory;
  const auto cache = test::ValueOf(
      DataCache::Open({.block_cache = {.disks = {{directory.path(), test::MiB(256)}}}}));
  const auto source = std::make_shared<test::PatternSource>(remote.seed);
  CachedFile file = cache->OpenFile(remote.id, source, {.fill = Fill::kSync});
  test::Bytes whole(remote.id.size_bytes);
  Require(file.ReadAt(0, whole).ok() && cache->Flush().ok(), "filling the cache");

  test::Bytes out(range_count * kRangeBytes);
  std::vector<ReadRequest> requests;
  requests.reserve(range_count);
  std::mt19937_64 random(1);
  for (uint64_t i = 0; i < range_count; ++i) {
    requests.push_back({random() % (whole.size() - kRangeBytes),
                        std::span(out).subspan(i * kRangeBytes, kRangeBytes)});
  }

  const auto disk_bytes = [&] { return cache->block_cache().stats().disks.at(0).read_bytes; };
  const uint64_t disk_bytes_before = disk_bytes();
  const uint64_t source_bytes_before = source->bytes();
  TimeItems(state, range_count, [&] { Require(file.ReadMany(requests).ok(), "the read failed"); });
  state.counters["mib_read_from_disk"] =
      static_cast<double>(disk_bytes() - disk_bytes_before) / test::MiB(1);
  Require(source->bytes() == source_bytes_before, "every range must hit");
  for (const ReadRequest& request : requests) {
    Require(std::ranges::equal(request.out, std::span(whole).subspan(request.offset, kRangeBytes)),
            "a range has the wrong bytes");
  }
}

// The case is named `before`, its size, and `after`.
void AddAtBothSizes(const std::string& before, uint64_t usual_size, const std::string& after,
                    void (*run)(benchmark::State&, uint64_t)) {
  const uint64_t smaller = IsCheckRun() ? 200 : usual_size;
  for (const uint64_t size : {smaller, 10 * smaller}) {
    std::string name = "growth/" + before;
    name.append(" ").append(std::to_string(size)).append(" ").append(after).append("/datacache");
    Register(name, [=](benchmark::State& state) { run(state, size); })->Iterations(1);
  }
}

void RegisterAll() {
  AddAtBothSizes("invalidate one query among", 30'000, "results", InvalidateOneQuery);
  AddAtBothSizes("invalidate an unused table among the pages of", 100'000, "files",
                 InvalidateUnusedTable);
  AddAtBothSizes("insert among", 100'000, "pinned pages", InsertAmongPinnedPages);
  AddAtBothSizes("clear a file of", 100'000, "blocks", ClearOneFile);
  AddAtBothSizes("read", 20'000, "ranges of 64 B", ReadSmallRanges);
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
