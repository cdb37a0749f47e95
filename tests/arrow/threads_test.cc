// The adapter under several threads, and with its own. These tests use none of Arrow's futures, so
// ThreadSanitizer can follow them.
#include <future>
#include <set>
#include <thread>

#include <arrow/buffer.h>

#include "lake.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

class ArrowThreads : public ArrowTest {
 protected:
  // In the order in which a scan opens them.
  arrow::fs::FileInfoVector ListSales() const {
    arrow::fs::FileSelector selector;
    selector.base_dir = "parquet";
    selector.recursive = true;
    arrow::fs::FileInfoVector files = ValueOf(cached_->GetFileInfo(selector));
    std::erase_if(files, [](const arrow::fs::FileInfo& info) { return !info.IsFile(); });
    std::ranges::sort(files, arrow::fs::FileInfo::ByPath());
    return files;
  }
};

TEST_F(ArrowThreads, WillNeedFetchesBeforeAnyRead) {
  const auto file = ValueOf(cached_->OpenInputFile(NewObject()));
  std::promise<void> is_fetching;
  bucket_->SetHook([&](std::string_view method) {
    if (method == "GET") is_fetching.set_value();
    return arrow::Status();
  });
  Check(file->WillNeed({{kBlock, 2 * kBlock}}));
  ASSERT_EQ(is_fetching.get_future().wait_for(std::chrono::seconds(30)), std::future_status::ready);
  ValueOf(file->ReadAt(2 * kBlock, 9));
  EXPECT_EQ(Traffic().body_bytes, uint64_t{2 * kBlock});
  EXPECT_TRUE(file->WillNeed({{-1, 1}}).IsInvalid());
}

TEST_F(ArrowThreads, ManyThreadsReadOneFileWhileItIsClosed) {
  const auto file = ValueOf(cached_->OpenInputFile(NewObject()));
  const std::string bytes = ObjectBytes('a');
  std::atomic<int> read_count = 0;
  std::vector<std::jthread> readers;
  readers.reserve(4);
  for (size_t start = 0; start < 4; ++start) {
    readers.emplace_back([&, offset = start * 200'000] {
      for (;; ++read_count) {
        const auto read = file->ReadAt(static_cast<int64_t>(offset), 300'000);
        if (!read.ok()) {
          EXPECT_TRUE(read.status().IsInvalid()) << read.status();
          return;
        }
        EXPECT_TRUE((*read)->ToString() == bytes.substr(offset, 300'000));
      }
    });
  }
  while (read_count < 50 && !HasFailure()) std::this_thread::yield();
  Check(file->Close());
}

TEST_F(ArrowThreads, ClosingASingleFileWaitsForItsReads) {
  const std::string path = NewObject();
  const auto inner = ValueOf(bucket_->OpenInputFile(path));
  const auto file = ValueOf(WrapArrowFile(
      *cache_, inner, {.name = path, .size_bytes = kObjectBytes, .immutable = true}, nullptr));
  std::future<arrow::Status> closing;
  bucket_->SetHook([&](std::string_view) {
    closing = std::async(std::launch::async, [&] { return file->Close(); });
    EXPECT_EQ(closing.wait_for(std::chrono::milliseconds(50)), std::future_status::timeout);
    return arrow::Status();
  });
  EXPECT_EQ(ValueOf(file->ReadAt(0, 9))->ToString(), ObjectBytes('a', 9));
  Check(closing.get());
  EXPECT_TRUE(inner->closed());
}

TEST_F(ArrowThreads, TheNextFilesAreLoadedOnceFilesAreOpenedInOrder) {
  const arrow::fs::FileInfoVector files = ListSales();
  for (const size_t index : {0U, 1U}) ValueOf(cached_->OpenInputFile(files[index]));

  std::set<std::string> expected;
  for (size_t i = 2; i < 6; ++i) expected.insert("s3://lake/" + files[i].path());
  std::set<std::string> loaded;
  for (const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
       loaded.size() < expected.size() && std::chrono::steady_clock::now() < deadline;) {
    for (const FileSelection& cached : ValueOf(cache_->block_cache().ListFiles()).files)
      loaded.insert(cached.file.name);
  }
  EXPECT_EQ(loaded, expected);
}

// Each thread does with the next file what the scanner does: it reads the footer, announces the
// rest and reads it. They do so cold, warm, and while the cache is cleared.
TEST_F(ArrowThreads, SeveralScanOneListing) {
  options_.block_cache.memory_tier_bytes = 2 << 20;
  Restart();
  const arrow::fs::FileInfoVector files = ListSales();
  std::vector<std::string> contents;
  for (const arrow::fs::FileInfo& info : files)
    contents.push_back(
        ValueOf(ValueOf(plain_->OpenInputFile(info))->Read(info.size()))->ToString());

  std::atomic<size_t> next = 0;
  RunThreads(4, [&](size_t) {
    for (size_t turn = next++; turn < 6 * files.size(); turn = next++) {
      if (turn > 2 * files.size() && turn % 9 == 0) Check(cache_->Clear());
      const std::string& expected = contents[turn % files.size()];
      const int64_t footer_at = std::ssize(expected) - 1000;
      const auto file = ValueOf(cached_->OpenInputFile(files[turn % files.size()]));
      const std::string footer = ValueOf(file->ReadAt(footer_at, 1000))->ToString();
      Check(file->WillNeed({{0, footer_at}}));
      EXPECT_TRUE(ValueOf(file->ReadAt(0, footer_at))->ToString() + footer == expected) << turn;
    }
  });
}

}  // namespace
}  // namespace datacache::test
