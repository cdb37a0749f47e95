#include "lake.h"

#include <thread>

#include <arrow/buffer.h>
#include <arrow/filesystem/localfs.h>
#include <arrow/io/slow.h>
#include <arrow/util/key_value_metadata.h>

namespace datacache::test {
namespace {

constexpr int kObjectCount = 64;
constexpr std::string_view kAfterHead = "after a HEAD";

struct Lake final : testing::Environment {
  void TearDown() override {
    origin.reset();
    runtime.reset();
  }

  std::optional<example::ArrowRuntime> runtime;
  std::optional<example::S3Origin> origin;
  int used_object_count = 0;
};

// NOLINTNEXTLINE(cert-err58-cpp): this is how GoogleTest takes an environment
Lake& lake = *static_cast<Lake*>(testing::AddGlobalTestEnvironment(new Lake));

class HookedFile final : public arrow::io::SlowRandomAccessFile {
 public:
  HookedFile(std::shared_ptr<RandomAccessFile> file, std::shared_ptr<HookedBucket> bucket)
      : SlowRandomAccessFile(std::move(file), 0.0), bucket_(std::move(bucket)) {}

  arrow::Result<std::shared_ptr<const arrow::KeyValueMetadata>> ReadMetadata() override {
    return stream_->ReadMetadata();
  }

  using SlowRandomAccessFile::ReadAt;
  arrow::Result<int64_t> ReadAt(int64_t position, int64_t size_bytes, void* out) override {
    ARROW_RETURN_NOT_OK(bucket_->CallHook("GET"));
    return stream_->ReadAt(position, size_bytes, out);
  }

 private:
  const std::shared_ptr<HookedBucket> bucket_;
};

}  // namespace

std::string ObjectBytes(char letter, int64_t size_bytes) {
  std::string bytes(static_cast<size_t>(size_bytes), letter);
  for (size_t i = 0; i < bytes.size(); ++i)
    bytes[i] = static_cast<char>(i % 251 + static_cast<size_t>(letter));
  return bytes;
}

void HookedBucket::AfterNextHead(Hook hook) {
  const std::lock_guard lock(mutex_);
  after_head_ = std::move(hook);
}

void HookedBucket::SetHook(Hook hook) {
  const std::lock_guard lock(mutex_);
  hook_ = std::move(hook);
}

arrow::Status HookedBucket::CallHook(std::string_view method) {
  std::unique_lock lock(mutex_);
  const Hook hook = method == kAfterHead ? std::exchange(after_head_, {}) : hook_;
  lock.unlock();
  return hook ? hook(method) : arrow::Status();
}

HookedBucket::File HookedBucket::OpenInputFile(const std::string& path) {
  ARROW_RETURN_NOT_OK(CallHook("HEAD"));
  File file = Hooked(SubTreeFileSystem::OpenInputFile(path));
  ARROW_RETURN_NOT_OK(CallHook(kAfterHead));
  return file;
}

HookedBucket::File HookedBucket::OpenInputFile(const arrow::fs::FileInfo& info) {
  return Hooked(SubTreeFileSystem::OpenInputFile(info));
}

HookedBucket::File HookedBucket::Hooked(File opened) {
  ARROW_ASSIGN_OR_RAISE(auto file, std::move(opened));
  return std::make_shared<HookedFile>(std::move(file),
                                      std::static_pointer_cast<HookedBucket>(shared_from_this()));
}

arrow::Result<arrow::fs::FileInfoVector> HookedBucket::GetFileInfo(
    const arrow::fs::FileSelector& selector) {
  ARROW_RETURN_NOT_OK(CallHook("LIST"));
  return SubTreeFileSystem::GetFileInfo(selector);
}

ArrowTest::ArrowTest() {
  const bool is_first = !lake.origin;
  if (is_first) {
    lake.runtime.emplace();
    lake.origin.emplace(directory_.path(), std::chrono::milliseconds(0));
  }
  const ArrowSystem s3 = example::ConnectToS3(origin().endpoint());
  plain_ = std::make_shared<arrow::fs::SubTreeFileSystem>("lake", s3);
  bucket_ = std::make_shared<HookedBucket>(s3);
  if (is_first) {
    for (const char* const format : {"parquet", "arrow", "csv"}) WriteSales(plain_, Sales(format));
    for (int i = 0; i < kObjectCount; ++i)
      Put("objects/" + std::to_string(i) + "/data", ObjectBytes('a'));
    std::this_thread::sleep_for(std::chrono::seconds(2));  // the dates are the server's
  }
  options_.block_cache.disks = {{directory_.path() / "cache", 256 << 20}};
  Restart();
}

std::string ArrowTest::NewObject() {
  EXPECT_LT(lake.used_object_count, kObjectCount);
  return "objects/" + std::to_string(lake.used_object_count++) + "/data";
}

example::S3Origin& ArrowTest::origin() { return lake.origin.value(); }

example::Traffic ArrowTest::Restart() {
  cached_.reset();
  while (cache_.use_count() > 1) std::this_thread::yield();  // Arrow's threads let go later
  cache_.reset();
  cache_ = ValueOf(DataCache::Open(options_));
  cached_ = ValueOf(WrapArrowFileSystem(cache_, bucket_, adapter_));
  return Traffic();
}

void ArrowTest::Write(arrow::fs::FileSystem& system, const std::string& path,
                      const std::string& bytes) {
  const auto stream = ValueOf(system.OpenOutputStream(path));
  Check(stream->Write(bytes));
  Check(stream->Close());
}

std::string ArrowTest::Read(const std::string& path) const {
  const auto file = cached_->OpenInputFile(path);
  if (!file.ok()) return file.status().ToString();
  const auto buffer = (*file)->ReadAt(0, INT64_MAX);
  return buffer.ok() ? (*buffer)->ToString() : buffer.status().ToString();
}

std::string ArrowTest::EtagOf(const std::string& path) const {
  return ValueOf(ValueOf(ValueOf(plain_->OpenInputFile(path))->ReadMetadata())->Get("ETag"));
}

uint64_t ArrowTest::CachedBytes() {
  Check(cache_->Flush());
  uint64_t bytes = 0;
  for (const FileSelection& cached : ValueOf(cache_->block_cache().ListFiles()).files) {
    for (const FileRange& range : cached.ranges)
      bytes += cached.file.etag.starts_with('\n') ? 0 : range.length_bytes;
  }
  return bytes;
}

}  // namespace datacache::test
