#include "datacache/data_cache.h"

#include <atomic>
#include <stdexcept>

#include "base/os/memory_limit.h"
#include "datacache/tools.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using Facade = CacheFixture;

TEST_F(Facade, BadOptionsNameTheFieldAndChangeNothing) {
  const auto error_with = [&](const std::function<void(Options&)>& change) {
    Options changed = options;
    change(changed);
    const Status status = DataCache::Open(changed).status();
    EXPECT_EQ(status.code(), StatusCode::kInvalidArgument);
    return status;
  };
  const std::pair<std::function<void(Options&)>, const char*> cases[] = {
      {[](Options& o) { o.block_cache.block_size_bytes = 100'000; },
       "block_size_bytes is 100000; it must be a power of two"},
      {[](Options& o) { o.block_cache.block_size_bytes = 2048; }, "from 4096 to 16777216"},
      {[](Options& o) { o.block_cache.block_size_bytes = 32 << 20; }, "block_size_bytes"},
      {[](Options& o) { o.block_cache.disks[0].capacity_bytes = 100; },
       "disks[0].capacity_bytes is 100, too little"},
      {[](Options& o) { o.block_cache.disks[0].capacity_bytes = UINT64_MAX; }, "16 TiB"},
      {[](Options& o) { o.block_cache.disks.emplace_back(); }, "disks[1].path is empty"},
      {[](Options& o) { o.block_cache.disks.push_back({o.block_cache.disks[0].path / "x/../"}); },
       "list each directory once"},
      {[](Options& o) { o.block_cache.disks.resize(65); }, "the most is 64"},
      {[](Options& o) { o.block_cache.protected_percent = 100; }, "protected_percent is 100"},
      {[](Options& o) { o.block_cache.max_file_count = 0; }, "max_file_count"},
      {[](Options& o) { o.page_cache.high_priority_percent = 101; },
       "high_priority_percent is 101"},
      {[](Options& o) { o.scan.max_pending_fill_bytes = 1; }, "max_pending_fill_bytes is 1"},
      {[](Options& o) { o.scan.max_source_request_bytes = 0; }, "max_source_request_bytes"},
      {[](Options& o) { o.scan.prefetch_threads = 0; }, "prefetch_threads is 0"},
  };
  for (const auto& [change, words] : cases)
    EXPECT_TRUE(HasCode(error_with(change), StatusCode::kInvalidArgument, words));
  EXPECT_TRUE(std::filesystem::is_empty(directory.path()));
}

TEST_F(Facade, DefaultOptionsCacheInMemory) {
  options = {};
  Open();
  const RemoteFile file(1, MiB(1));
  Read(file);
  ASSERT_OK(cache->Flush());
  EXPECT_EQ(Read(file), 0);
  EXPECT_EQ(disk().capacity_bytes, internal::ProcessMemoryLimit() / 10);
  EXPECT_EQ(cache->page_cache().stats().capacity_bytes, internal::ProcessMemoryLimit() / 5);
}

TEST_F(Facade, ACacheThatIsSwitchedOffAlwaysMisses) {
  const RemoteFile file(1, 2 * kBlock);
  for (const int off : {0, 1, 2}) {
    options.enabled = off != 0;
    options.block_cache.enabled = off != 1;
    options.page_cache.enabled = off != 2;
    Open();
    const bool has_blocks = off == 2;
    const bool has_pages = off == 1;
    EXPECT_EQ(ReadRange(file, 1, 10), has_blocks ? kBlock : 10);
    EXPECT_EQ(ReadRange(file, 1, 10), has_blocks ? 0 : 10);
    ReadRange(file, 1, 20, {.kind = DataKind::kIndex});
    EXPECT_EQ(ReadRange(file, 1, 20, {.kind = DataKind::kIndex}), off == 0 ? 20 : 0);
    EXPECT_EQ(cache->page_cache().Insert("key", Bytes(5)).bytes().size(), 5);
    EXPECT_EQ(static_cast<bool>(cache->page_cache().Lookup("key")), has_pages);
    EXPECT_EQ(blocks().Write({file.id, 1}, Bytes(kBlock)).ok(), has_blocks);
    EXPECT_OK(cache->Flush());
    EXPECT_OK(cache->Clear());
    EXPECT_EQ(std::filesystem::is_empty(directory.path()), !has_blocks);
  }
}

TEST_F(Facade, DestructionStoresThePendingFills) {
  Simulate();
  Open();
  Event released;
  sim->Intercept([&](const SimCall&) { return released.Wait() ? 0 : 1; });
  const RemoteFile file(1, 20 * kBlock);
  for (uint64_t i = 0; i < 20; ++i) ReadRange(file, i * kBlock, 1, {.fill = Fill::kAsync});
  std::jthread closer([&] { Close(); });
  released.Set();
  closer.join();
  sim->Intercept({});
  Crash();
  Open();
  EXPECT_EQ(Read(file), 0);
}

TEST_F(Facade, FilesOutliveTheCacheEvenInTheMiddleOfReads) {
  options.scan.max_read_ahead_bytes = 1 << 20;
  options.block_cache.disks[0].capacity_bytes = MiB(1);
  const RemoteFile remote(1, MiB(2));
  for (int round = 0; round < 5; ++round) {
    Open();
    const auto source = std::make_shared<PatternSource>(remote.seed);
    std::vector<CachedFile> files;
    files.reserve(3);
    for (int i = 0; i < 3; ++i)
      files.push_back(cache->OpenFile(remote.id, source,
                                      {.fill = Fill::kAsync, .kind = static_cast<DataKind>(i)}));
    std::atomic<int> read_count = 0;
    std::atomic<bool> closed = false;
    RunThreads(4, [&](size_t thread) {
      if (thread == 3) {
        EXPECT_TRUE(Eventually([&] { return read_count > 50; }));
        Open();  // the directory is free although files are open
        closed = true;
      }
      for (uint64_t at = 0; !closed; at = (at + 50'000) % 2'000'000, ++read_count) {
        EXPECT_TRUE(ReadsPattern(files[thread], remote.seed, at, 50'000));
      }
    });
    static_cast<void>(files[0].AwaitPrefetches());  // the close may have cancelled a read-ahead
    const uint64_t before = source->bytes();
    EXPECT_TRUE(ReadsPattern(files[1], remote.seed, 0, 10));
    EXPECT_OK(files[0].Prefetch(0, 100));
    EXPECT_OK(files[0].AwaitPrefetches());
    EXPECT_EQ(source->bytes(), before + 10);
  }
}

TEST_F(Facade, ALoggerThatFlushesDoesNotWaitForItself) {
  Simulate();
  int line_count = 0;
  const auto main_thread = std::this_thread::get_id();
  options.logger = [&](LogLevel, std::string_view) {
    ASSERT_EQ(std::this_thread::get_id(), main_thread) << "called from within a fill";
    line_count += cache->Flush().ok() ? 1 : 0;
  };
  Open();
  sim->Intercept(
      [](const SimCall& call) { return call.is_data && call.op == SimOp::kWrite ? ENOSPC : 0; });
  Read(RemoteFile(1, kBlock), {.fill = Fill::kAsync});
  EXPECT_OK(cache->Flush());
  EXPECT_EQ(line_count, 1);
}

TEST_F(Facade, TheLoggerMayCallTheCacheAndMayThrow) {
  Simulate();
  std::vector<std::string> lines;
  options.logger = [&](LogLevel, std::string_view line) {
    lines.emplace_back(line);
    static_cast<void>(cache->Invalidate("anything"));
    throw std::domain_error("from the logger");
  };
  options.block_cache.disks[0].path = "two\nlines";
  Open();
  sim->Intercept([](const SimCall&) { return EIO; });
  EXPECT_FALSE(cache->Clear().ok());
  sim->Intercept({});
  ASSERT_EQ(lines.size(), 2);
  EXPECT_TRUE(lines[1].starts_with("disk two\\x0alines: is set aside")) << lines[1];
  EXPECT_EQ(blocks().stats().callback_error_count, 2);
  Close();
}

TEST_F(Facade, WhatIsHeldIsListedByTableAsAnInspectionDoes) {
  Open();
  Read(RemoteFile(1, 2 * kBlock + 5), {.table = "t", .partition = "a"});
  ReadRange(RemoteFile(2, 9 * kBlock), kBlock, 1, {.table = "t", .partition = "b"});
  for (uint64_t i = 3; i < 1104; ++i) Read(RemoteFile(i, 10));  // more than one page of a listing
  using Tables = std::map<std::string, uint64_t>;
  const Tables all = cache->table_bytes();
  EXPECT_EQ(all, (Tables{{"", 11'010}, {"t", 3 * kBlock + 5}}));
  EXPECT_EQ(cache->table_bytes({"t", "b"}), (Tables{{"t", kBlock}}));
  EXPECT_EQ(cache->table_bytes({.file_name = RemoteFile(2, 1).id.name}), (Tables{{"t", kBlock}}));
  EXPECT_EQ(cache->table_bytes({"tt"}), Tables());
  Close();
  EXPECT_EQ(ValueOf(InspectDirectory(directory.path())).table_bytes, all);
}

TEST_F(Facade, InAForkedChildTheOperatorsCallsFailOrFindNothing) {
  Open();
  Read(RemoteFile(1, kBlock), {.table = "t"});
  RunInChild([&] {
    EXPECT_TRUE(cache->table_bytes().empty());
    EXPECT_TRUE(cache->hot_list().empty());
    EXPECT_FALSE(cache->options().block_cache.enabled);
    EXPECT_TRUE(HasCode(cache->Set("disk_low_level", "1"), StatusCode::kUnsupported, "fork"));
    EXPECT_TRUE(HasCode(cache->AwaitWarmUp(1), StatusCode::kUnsupported, "fork"));
    EXPECT_TRUE(HasCode(cache->cluster().HotspotsOf("g"), StatusCode::kUnsupported, "fork"));
  });
}

}  // namespace
}  // namespace datacache::test
