#include <algorithm>
#include <utility>

#include "adapters/duckdb/reads/read_handles.h"

namespace datacache::internal {
namespace {

// Reads a version of a file through the cache.
//
// DuckDB expects a remote file system to buffer small reads, such as gzip's, unless it opens the
// file for direct or parallel access. So those reads are served from a buffer. Like httpfs's
// buffer, it doubles in size while the reads are sequential and reach the source.
class CachedHandle final : public ReadHandle {
 public:
  CachedHandle(duckdb::FileSystem& owner, const OpenCall& call,
               std::shared_ptr<const RemoteFile> remote, HandleSource source,
               std::weak_ptr<KeptReads> kept)
      : ReadHandle(owner, call.file.path, call.flags),
        remote_(std::move(remote)),
        kept_(std::move(kept)),
        allows_read_ahead_(std::move(source.allows_read_ahead)),
        is_parquet_(IsParquet(path)),
        may_buffer_(!call.flags.DirectIO() && !call.flags.RequireParallelAccess()),
        file_(call.cache().OpenFile(remote_->id, std::move(source.source),
                                    OptionsFor(*remote_, call.options))) {}

  void Close() override {
    file_.reset();
    allows_read_ahead_ = nullptr;
    buffer_.reset();
  }

  duckdb::idx_t GetProgress() override { return position_; }

  void ReadExactly(uint64_t offset, std::span<std::byte> out) override {
    if (offset > size_bytes() || out.size() > size_bytes() - offset) {
      throw duckdb::IOException("cannot read %s: %llu bytes at offset %llu reach past its end",
                                CacheNameOf(path), out.size(), offset);
    }
    // While the cache stores what it fetches, its blocks already serve as the buffer for scattered
    // reads.
    ReadRange(offset, out, may_buffer_ && file().counters().skipped_fill_count > 0);
  }

  size_t ReadNext(std::span<std::byte> out) override {
    const uint64_t left = size_bytes() - std::min(position_, size_bytes());
    out = out.first(std::min<uint64_t>(out.size(), left));
    ReadRange(position_, out, may_buffer_);
    position_ += out.size();
    return out.size();
  }

  void MoveTo(uint64_t offset) override { position_ = offset; }
  void Rewind() override { position_ = 0; }
  uint64_t position() override { return position_; }
  uint64_t size_bytes() override { return remote_->id.size_bytes; }
  const FileFacts& facts() const override { return remote_->facts; }

 private:
  static constexpr size_t kMinBufferBytes = 1 << 20;
  static constexpr size_t kMaxBufferBytes = 32 << 20;

  CachedFile& file() {
    if (!file_) throw duckdb::IOException("cannot read %s: it is closed", CacheNameOf(path));
    return *file_;
  }

  void ReadRange(uint64_t offset, std::span<std::byte> out, bool buffers) {
    static_cast<void>(file());
    while (buffers && !out.empty()) {
      if (offset < buffered_.offset || offset - buffered_.offset >= buffered_.out.size()) {
        if (out.size() >= std::min<uint64_t>(buffer_bytes_, size_bytes() - offset)) break;
        FillBuffer(offset);
      }
      const std::span<std::byte> held = buffered_.out.subspan(offset - buffered_.offset);
      const size_t count = std::min(held.size(), out.size());
      std::copy_n(held.begin(), count, out.begin());
      offset += count;
      out = out.subspan(count);
    }
    if (!out.empty()) ReadFromCache({offset, out});
    // If another file was moved to this name, other readers may have cached that file's bytes under
    // the same id.
    if (remote_->replaced && *remote_->replaced) ThrowForDuckDb(ChangedWhileRead(path));
  }

  void FillBuffer(uint64_t offset) {
    const uint64_t source_bytes = file().counters().source_read_bytes;
    const bool follows =
        !buffered_.out.empty() && offset == buffered_.offset + buffered_.out.size();
    if (std::exchange(source_bytes_at_fill_, source_bytes) != source_bytes && follows)
      buffer_bytes_ = std::min(2 * buffer_bytes_, kMaxBufferBytes);
    const size_t size = std::min<uint64_t>(buffer_bytes_, size_bytes() - offset);
    if (std::exchange(buffered_, {}).out.size() < size)
      buffer_ = std::make_unique_for_overwrite<std::byte[]>(size);
    const ReadRequest request{offset, {buffer_.get(), size}};
    ReadFromCache(request);
    buffered_ = request;
  }

  // CachedFile::ReadAt reads ahead and ReadMany does not, so the choice between them controls
  // read-ahead.
  void ReadFromCache(const ReadRequest& request) {
    const std::shared_ptr<KeptReads> kept = kept_.lock();
    if (kept && kept->Serve(remote_, request)) return;
    const ReadOverrides overrides =
        IsFooter(request) ? ReadOverrides{DataKind::kIndex} : ReadOverrides{};
    const Status read = allows_read_ahead_()
                            ? file().ReadAt(request.offset, request.out, overrides).status()
                            : file().ReadMany({&request, 1}, overrides);
    if (!read.ok()) ThrowForDuckDb(read);
    if (kept && file().counters().no_fill_bytes > 0) kept->Keep(remote_, request);
  }

  // A Parquet file ends with its footer, the footer's length and a magic word.
  bool IsFooter(const ReadRequest& request) {
    constexpr uint64_t kTrailerBytes = 8;
    constexpr size_t kMaxFooterBytes = 16 << 20;
    return is_parquet_ && request.out.size() <= kMaxFooterBytes &&
           request.offset + request.out.size() + kTrailerBytes >= size_bytes();
  }

  const std::shared_ptr<const RemoteFile> remote_;
  const std::weak_ptr<KeptReads> kept_;  // ends with the query
  std::function<bool()> allows_read_ahead_;
  const bool is_parquet_;
  const bool may_buffer_;  // only one thread uses such a handle
  std::optional<CachedFile> file_;
  uint64_t position_ = 0;
  std::unique_ptr<std::byte[]> buffer_;
  ReadRequest buffered_;  // what the buffer holds
  size_t buffer_bytes_ = kMinBufferBytes;
  uint64_t source_bytes_at_fill_ = 0;
};

}  // namespace

bool IsParquet(const std::string& path) {
  return std::string_view(path).substr(0, path.find('?')).ends_with(".parquet");
}

duckdb::unique_ptr<ReadHandle> NewCachedHandle(duckdb::FileSystem& owner, const OpenCall& call,
                                               std::shared_ptr<const RemoteFile> file,
                                               HandleSource source, std::weak_ptr<KeptReads> kept) {
  return duckdb::make_uniq<CachedHandle>(owner, call, std::move(file), std::move(source),
                                         std::move(kept));
}

}  // namespace datacache::internal
