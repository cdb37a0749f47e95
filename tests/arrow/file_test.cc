// One cached file, through Arrow's interface.
#include <future>

#include <arrow/buffer.h>
#include <arrow/memory_pool.h>
#include <arrow/util/future.h>
#include <arrow/util/key_value_metadata.h>
#include <arrow/util/thread_pool.h>

#include "lake.h"

namespace datacache::test {
namespace {

using ArrowFiles = ArrowTest;

TEST_F(ArrowFiles, ReadAndSeekAsArrowsOwnDo) {
  const std::string path = NewObject();
  const auto transcript = [&](arrow::fs::FileSystem& system) {
    const auto file = ValueOf(system.OpenInputFile(path));
    std::vector<std::string> lines{ValueOf(ValueOf(file->ReadMetadata())->Get("ETag"))};
    const auto note = [&](const arrow::Result<std::shared_ptr<arrow::Buffer>>& read) {
      lines.push_back(read.ok() ? (*read)->ToHexString() : read.status().CodeAsString());
      if (!file->closed()) lines.push_back(std::to_string(ValueOf(file->Tell())));
    };
    std::string bytes(5, 0);
    lines.push_back(std::to_string(ValueOf(file->Read(5, bytes.data()))) + bytes);
    lines.push_back(std::to_string(ValueOf(file->ReadAt(kObjectBytes - 2, 5, bytes.data()))) +
                    bytes);
    note(file->Read(3));
    note(file->Read(0));
    note(file->ReadAt(kBlock - 2, 4));
    note(file->ReadAt(-1, 4));
    note(file->ReadAt(kObjectBytes, 4));
    note(file->ReadAsync(kObjectBytes - 2, 4).result());
    note(file->ReadManyAsync({{kObjectBytes - 2, 4}})[0].result());
    lines.push_back(file->Seek(-1).CodeAsString());
    Check(file->Seek(kObjectBytes - 1));
    note(file->Read(9));
    note(file->Read(9));
    Check(file->Close());
    Check(file->Close());
    note(file->ReadAt(0, 1));
    return lines;
  };
  for (int pass = 0; pass < 2; ++pass) EXPECT_EQ(transcript(*cached_), transcript(*plain_));
  Put("empty", "");
  EXPECT_EQ(Read("empty"), "");
  EXPECT_EQ(ValueOf(ValueOf(cached_->OpenInputStream(path))->Read(9))->ToString(),
            ObjectBytes('a', 9));
}

TEST_F(ArrowFiles, BuffersAreTheTiersBytesAndOutliveTheCache) {
  options_.block_cache.memory_tier_bytes = 8 << 20;
  Restart();
  auto file = ValueOf(cached_->OpenInputFile(NewObject()));
  const auto first = ValueOf(file->ReadAt(0, kObjectBytes));
  const auto second = ValueOf(file->ReadAsync(kBlock, kBlock).result());
  EXPECT_EQ(second->data(), first->data() + kBlock);
  EXPECT_FALSE(second->is_mutable());
  file.reset();
  Check(cache_->Clear());
  Restart();
  EXPECT_TRUE(first->ToString() == ObjectBytes('a'));
}

TEST_F(ArrowFiles, OtherBuffersComeFromTheContextsPool) {
  arrow::ProxyMemoryPool pool(arrow::default_memory_pool());
  const ArrowSystem s3 =
      example::ConnectToS3(origin().endpoint(), "owner", arrow::io::IOContext(&pool));
  auto buffer = ValueOf(
      ValueOf(ValueOf(WrapArrowFileSystem(cache_, s3))->OpenInputFile("lake/" + NewObject()))
          ->Read(kBlock));
  Restart();
  EXPECT_GE(pool.bytes_allocated(), kBlock);
  EXPECT_TRUE(buffer->ToString() == ObjectBytes('a', kBlock));
  buffer.reset();
  EXPECT_EQ(pool.bytes_allocated(), 0);
}

TEST_F(ArrowFiles, ReadAsyncRunsOnTheContextAndEndsWithItsToken) {
  const auto threads = ValueOf(arrow::internal::ThreadPool::Make(1));
  arrow::StopSource stop;
  const arrow::io::IOContext context(threads.get(), stop.token());
  const std::string path = NewObject();
  const auto file = ValueOf(cached_->OpenInputFile(path));
  std::promise<void> are_queued;
  bucket_->SetHook([&, queued = are_queued.get_future().share()](std::string_view) {
    EXPECT_TRUE(threads->OwnsThisThread());
    queued.wait();
    stop.RequestStop(arrow::Status::Cancelled("by the user"));
    return arrow::Status();
  });
  Traffic();
  const auto running = file->ReadAsync(context, 0, kBlock);
  const auto waiting = file->ReadAsync(context, kBlock, kBlock);
  are_queued.set_value();
  EXPECT_EQ(running.status(), arrow::Status::Cancelled("by the user"));
  EXPECT_EQ(waiting.status(), arrow::Status::Cancelled("by the user"));
  EXPECT_EQ(Traffic().request_count, 1U);
  bucket_->SetHook({});
  EXPECT_TRUE(ValueOf(file->ReadAt(0, kObjectBytes))->ToString() == ObjectBytes('a'));
  Check(threads->Shutdown());
}

TEST_F(ArrowFiles, ArrowsErrorsArriveUnchanged) {
  EXPECT_EQ(cached_->OpenInputFile("missing").status(), plain_->OpenInputFile("missing").status());
  const arrow::fs::FileInfo folder("objects", arrow::fs::FileType::Directory);
  EXPECT_EQ(cached_->OpenInputFile(folder).status(), plain_->OpenInputFile(folder).status());
  EXPECT_EQ(cached_->DeleteFile("missing"), plain_->DeleteFile("missing"));

  const auto file = ValueOf(cached_->OpenInputFile(NewObject()));
  const arrow::Status error = plain_->OpenInputFile("missing").status();
  ASSERT_NE(error.detail(), nullptr);
  bucket_->SetHook([&](std::string_view) { return arrow::Status(error); });
  EXPECT_EQ(file->ReadAt(0, 1).status(), error);
  EXPECT_EQ(file->ReadAsync(0, 1).status().detail(), error.detail());
}

TEST_F(ArrowFiles, BadArgumentsAndAThrowingCallbackGiveAStatus) {
  EXPECT_TRUE(WrapArrowFileSystem(nullptr, plain_).status().IsInvalid());
  EXPECT_TRUE(WrapArrowFileSystem(cache_, nullptr).status().IsInvalid());
  EXPECT_TRUE(WrapArrowFileSystem(cache_, cached_).status().IsInvalid());
  EXPECT_TRUE(
      WrapArrowFileSystem(cache_, plain_, {.freshness = {{.freshness = Freshness::kMaxAge}}})
          .status()
          .IsInvalid());
  adapter_.read_options = [](const std::string&) -> ReadOptions { throw std::runtime_error("no"); };
  Restart();
  EXPECT_EQ(cached_->OpenInputFileAsync("a").status(), arrow::Status::UnknownError("no"));
}

TEST_F(ArrowFiles, ASingleFileIsCheckedByItsCallerAndOutlivesTheCache) {
  const std::string path = NewObject();
  const FileId id{.name = path, .size_bytes = kObjectBytes, .etag = EtagOf(path)};
  const auto check = [&] {
    return EtagOf(path) == id.etag ? arrow::Status() : arrow::Status::KeyError("new");
  };
  const auto inner = ValueOf(plain_->OpenInputFile(path));
  EXPECT_TRUE(WrapArrowFile(*cache_, inner, id, nullptr).status().IsInvalid());
  EXPECT_TRUE(WrapArrowFile(*cache_, inner, {path, 7, 1}, check).status().IsInvalid());

  const auto file = ValueOf(WrapArrowFile(*cache_, inner, id, check));
  ValueOf(file->ReadAt(0, 9));
  Put(path, ObjectBytes('b'));
  EXPECT_EQ(ValueOf(file->ReadAt(0, 9))->ToString(), ObjectBytes('a', 9));
  EXPECT_TRUE(file->ReadAt(kBlock, 9).status().IsKeyError());
  EXPECT_EQ(CachedBytes(), uint64_t{kBlock});
  Restart();
  Put(path, ObjectBytes('a'));
  EXPECT_EQ(ValueOf(file->ReadAt(0, 9))->ToString(), ObjectBytes('a', 9));
  Check(file->Close());
  EXPECT_TRUE(inner->closed());
}

}  // namespace
}  // namespace datacache::test
