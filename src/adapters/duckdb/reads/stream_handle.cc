#include "adapters/duckdb/reads/read_handles.h"

namespace datacache::internal {
namespace {

class AlreadyRead final : public Source {
 public:
  Status ReadAt(uint64_t /*offset*/, std::span<std::byte> /*out*/,
                const CallContext& /*context*/) override {
    return {};
  }
};

class StreamHandle final : public ReadHandle {
 public:
  StreamHandle(duckdb::FileSystem& owner, const OpenCall& call,
               duckdb::unique_ptr<FileHandle> stream, std::string version_tag)
      : ReadHandle(owner, call.file.path, call.flags),
        stream_(std::move(stream)),
        facts_{AnswerOr(duckdb::timestamp_t(0),
                        [&] { return stream_->file_system.GetLastModifiedTime(*stream_); }),
               std::move(version_tag), stream_->GetType(),
               AnswerOr(false, [&] { return stream_->OnDiskFile(); })},
        counted_(call.cache().OpenFile({CacheNameOf(path), uint64_t{1} << 40},
                                       std::make_shared<AlreadyRead>(), call.options)) {}

  void Close() override { stream_->Close(); }
  duckdb::idx_t GetProgress() override { return stream_->GetProgress(); }

  void ReadExactly(uint64_t offset, std::span<std::byte> out) override {
    stream_->Read(out.data(), out.size(), offset);
    Count(out);
  }

  size_t ReadNext(std::span<std::byte> out) override {
    const auto count = static_cast<size_t>(stream_->Read(out.data(), out.size()));
    Count(out.first(count));
    return count;
  }

  void MoveTo(uint64_t offset) override { stream_->Seek(offset); }
  void Rewind() override { stream_->Reset(); }
  uint64_t position() override { return stream_->SeekPosition(); }
  uint64_t size_bytes() override { return stream_->GetFileSize(); }
  const FileFacts& facts() const override { return facts_; }

 private:
  void Count(std::span<std::byte> bytes) {
    if (const Status read = counted_.ReadAt(0, bytes).status(); !read.ok()) ThrowForDuckDb(read);
  }

  const duckdb::unique_ptr<FileHandle> stream_;
  const FileFacts facts_;
  CachedFile counted_;  // has no version, so a read of it only moves the counters
};

}  // namespace

duckdb::unique_ptr<ReadHandle> NewStreamHandle(duckdb::FileSystem& owner, const OpenCall& call,
                                               duckdb::unique_ptr<duckdb::FileHandle> stream,
                                               std::string version_tag) {
  return duckdb::make_uniq<StreamHandle>(owner, call, std::move(stream), std::move(version_tag));
}

}  // namespace datacache::internal
