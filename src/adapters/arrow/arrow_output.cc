#include "adapters/arrow/arrow_output.h"

#include <arrow/buffer.h>
#include <arrow/util/future.h>

#include "adapters/arrow/arrow_errors.h"
#include "adapters/arrow/upload_digest.h"

namespace datacache::internal {
namespace {

// For one thread at a time.
class ArrowOutput final : public arrow::io::OutputStream {
 public:
  ArrowOutput(std::shared_ptr<ArrowOrigin> origin, std::string path,
              std::shared_ptr<arrow::io::OutputStream> inner,
              const std::optional<WriteOptions>& caching)
      : origin_(std::move(origin)), path_(std::move(path)), inner_(std::move(inner)) {
    set_mode(arrow::io::FileMode::WRITE);
    origin_->ForgetFile(path_);  // some file systems have truncated it already
    if (!caching) return;
    labels_ = {.table = caching->table, .partition = caching->partition};
    writer_ = origin_->cache().BeginFile(*caching);
    if (origin_->RuleOf(path_).freshness != Freshness::kImmutable) digest_.emplace();
  }

  // Arrow's own streams also complete their file when they are destroyed.
  ~ArrowOutput() override {
    if (!has_ended_) static_cast<void>(End(inner_->Close()));
  }

  using OutputStream::Write;

  arrow::Status Write(const void* data, int64_t size_bytes) override {
    return Keep(inner_->Write(data, size_bytes), data, size_bytes);
  }
  arrow::Status Write(const std::shared_ptr<arrow::Buffer>& data) override {
    return Keep(inner_->Write(data), data->data(), data->size());
  }

  arrow::Status Flush() override { return inner_->Flush(); }
  arrow::Result<int64_t> Tell() const override { return inner_->Tell(); }
  bool closed() const override { return inner_->closed(); }

  arrow::Status Close() override { return End(inner_->Close()); }

  arrow::Future<> CloseAsync() override {
    const auto self = std::dynamic_pointer_cast<ArrowOutput>(shared_from_this());
    return inner_->CloseAsync().Then(
        [self] { return self->End({}); },
        [self](const arrow::Status& error) { return self->End(error); });
  }

  arrow::Status Abort() override {
    writer_.reset();
    return End(inner_->Abort());
  }

 private:
  arrow::Status Keep(arrow::Status written, const void* data, int64_t size_bytes) {
    if (!written.ok() || size_bytes < 0) writer_.reset();
    if (!writer_) return written;
    const std::span bytes(static_cast<const std::byte*>(data), static_cast<size_t>(size_bytes));
    writer_->Append(bytes);
    if (digest_) digest_->Append(bytes);
    written_bytes_ += bytes.size();
    return written;
  }

  // A failure to cache the file is no failure of the write.
  arrow::Status End(arrow::Status closed) {
    if (std::exchange(has_ended_, true)) return closed;
    static_cast<void>(CatchForArrow([&] {
      if (!closed.ok() || !writer_ || !Commit()) origin_->ForgetFile(path_);
      return arrow::Status();
    }));
    writer_.reset();
    return closed;
  }

  bool Commit() {
    OriginAnswer answer;
    arrow::Result<ArrowVersion> version = ArrowVersion{written_bytes_};
    if (digest_) version = ArrowVersion::Ask(*origin_->system(), path_);
    if (!version.ok() || (digest_ && !digest_->Matches(version->etag)) ||
        !writer_->Commit(origin_->IdOf(path_, *version)).ok()) {
      return false;
    }
    origin_->ForgetVersion(path_);
    answer.fields = version->ToFields();
    if (!digest_) origin_->VersionRecord(path_, labels_).Store(answer);  // others have not settled
    return true;
  }

  const std::shared_ptr<ArrowOrigin> origin_;
  const std::string path_;
  const std::shared_ptr<arrow::io::OutputStream> inner_;
  ReadOptions labels_;
  std::optional<FileWriter> writer_;
  std::optional<UploadDigest> digest_;  // an immutable file has no other writer, and needs none
  uint64_t written_bytes_ = 0;
  bool has_ended_ = false;
};

}  // namespace

std::shared_ptr<arrow::io::OutputStream> NewArrowOutput(
    std::shared_ptr<ArrowOrigin> origin, std::string path,
    std::shared_ptr<arrow::io::OutputStream> inner, const std::optional<WriteOptions>& caching) {
  return std::make_shared<ArrowOutput>(std::move(origin), std::move(path), std::move(inner),
                                       caching);
}

}  // namespace datacache::internal
