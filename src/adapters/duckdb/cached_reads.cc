#include "adapters/duckdb/cached_reads.h"

#include <algorithm>
#include <optional>

#include "adapters/duckdb/query_state.h"

namespace datacache::internal {

using duckdb::FileHandle;
using duckdb::idx_t;

void ThrowForDuckDb(const Status& status) {
  if (status.code() == StatusCode::kCancelled) throw duckdb::InterruptException();
  throw duckdb::IOException("%s", status.ToString());
}

Status ChangedWhileRead(const std::string& path) {
  return {StatusCode::kSourceChanged, CacheNameOf(path) + " changed while it was read"};
}

class CachedReads::Handle final : public FileHandle {
 public:
  Handle(FileSystem& owner, const std::string& file_path, duckdb::FileOpenFlags open_flags,
         CachedFile file, FileFacts facts, MoveWatch::Flag replaced)
      : FileHandle(owner, file_path, open_flags),
        size_bytes_(file.id().size_bytes),
        is_parquet_(file_path.substr(0, file_path.find('?')).ends_with(".parquet")),
        facts_(std::move(facts)),
        replaced_(std::move(replaced)),
        file_(std::move(file)) {}

  void Close() override { file_.reset(); }
  idx_t GetProgress() override { return position; }

  size_t ReadAt(uint64_t offset, void* buffer, int64_t size) {
    if (!file_ || size < 0)
      throw duckdb::IOException("cannot read %s: it is closed", CacheNameOf(path));
    const std::span out(static_cast<std::byte*>(buffer), static_cast<size_t>(size));
    const Result<size_t> read = file_->ReadAt(
        offset, out,
        IsFooter(offset, out.size()) ? ReadOverrides{DataKind::kIndex} : ReadOverrides{});
    if (!read.ok()) ThrowForDuckDb(read.status());
    // Others may have cached the file that took its place, under the same id.
    if (replaced_ && *replaced_) ThrowForDuckDb(ChangedWhileRead(path));
    return *read;
  }

  uint64_t size_bytes() const { return size_bytes_; }
  const FileFacts& facts() const { return facts_; }

  uint64_t position = 0;

 private:
  // A Parquet file ends with its footer, the footer's length and a magic word.
  bool IsFooter(uint64_t offset, size_t size) const {
    constexpr uint64_t kTrailerBytes = 8;
    constexpr size_t kMaxFooterBytes = 16 << 20;
    return is_parquet_ && size <= kMaxFooterBytes && offset + size + kTrailerBytes >= size_bytes_;
  }

  const uint64_t size_bytes_;
  const bool is_parquet_;
  const FileFacts facts_;
  const MoveWatch::Flag replaced_;  // or null
  std::optional<CachedFile> file_;
};

duckdb::unique_ptr<FileHandle> CachedReads::OpenCached(
    const std::string& path, duckdb::FileOpenFlags flags,
    duckdb::optional_ptr<duckdb::FileOpener> opener, FileId id, std::shared_ptr<Source> source,
    FileFacts facts, MoveWatch::Flag replaced) {
  ReadOptions options = read_options_ ? read_options_(path) : ReadOptions();
  if (const auto state = DuckDbQueryState::Of(opener); state && !options.query)
    options.query = state->query();
  CachedFile file = cache_.OpenFile(std::move(id), std::move(source), std::move(options));
  return duckdb::make_uniq<Handle>(*this, path, flags, std::move(file), std::move(facts),
                                   std::move(replaced));
}

CachedReads::Handle* CachedReads::Own(FileHandle& handle) const {
  return &handle.file_system == this ? static_cast<Handle*>(&handle) : nullptr;
}

duckdb::FileSystem& CachedReads::WriterOf(FileHandle& handle) const {
  if (Own(handle) == nullptr) return handle.file_system;
  throw duckdb::IOException("cannot change %s: it is open only for reading",
                            CacheNameOf(handle.path));
}

void CachedReads::Read(FileHandle& handle, void* buffer, int64_t size, idx_t offset) {
  Handle* const own = Own(handle);
  if (own == nullptr) return handle.file_system.Read(handle, buffer, size, offset);
  if (own->ReadAt(offset, buffer, size) != static_cast<size_t>(size)) {
    throw duckdb::IOException("cannot read %s: %lld bytes at offset %llu reach past its end",
                              CacheNameOf(handle.path), size, offset);
  }
}

int64_t CachedReads::Read(FileHandle& handle, void* buffer, int64_t size) {
  Handle* const own = Own(handle);
  if (own == nullptr) return handle.file_system.Read(handle, buffer, size);
  const size_t count = own->ReadAt(own->position, buffer, size);
  own->position += count;
  return static_cast<int64_t>(count);
}

void CachedReads::Seek(FileHandle& handle, idx_t offset) {
  Handle* const own = Own(handle);
  if (own == nullptr) return handle.Seek(offset);
  own->position = offset;
}

void CachedReads::Reset(FileHandle& handle) {
  return Own(handle) != nullptr ? Seek(handle, 0) : handle.Reset();
}

idx_t CachedReads::SeekPosition(FileHandle& handle) {
  const Handle* const own = Own(handle);
  return own != nullptr ? own->position : handle.SeekPosition();
}

int64_t CachedReads::GetFileSize(FileHandle& handle) {
  const Handle* const own = Own(handle);
  return static_cast<int64_t>(own != nullptr ? own->size_bytes() : handle.GetFileSize());
}

duckdb::timestamp_t CachedReads::GetLastModifiedTime(FileHandle& handle) {
  const Handle* const own = Own(handle);
  return own != nullptr ? own->facts().last_modified
                        : handle.file_system.GetLastModifiedTime(handle);
}

std::string CachedReads::GetVersionTag(FileHandle& handle) {
  const Handle* const own = Own(handle);
  return own != nullptr ? own->facts().version_tag : handle.file_system.GetVersionTag(handle);
}

duckdb::FileType CachedReads::GetFileType(FileHandle& handle) {
  const Handle* const own = Own(handle);
  return own != nullptr ? own->facts().type : handle.GetType();
}

bool CachedReads::OnDiskFile(FileHandle& handle) {
  const Handle* const own = Own(handle);
  return own != nullptr ? own->facts().on_disk : handle.OnDiskFile();
}

void CachedReads::Write(FileHandle& handle, void* buffer, int64_t size, idx_t offset) {
  WriterOf(handle).Write(handle, buffer, size, offset);
}

int64_t CachedReads::Write(FileHandle& handle, void* buffer, int64_t size) {
  return WriterOf(handle).Write(handle, buffer, size);
}

bool CachedReads::Trim(FileHandle& handle, idx_t offset, idx_t size) {
  return WriterOf(handle).Trim(handle, offset, size);
}

void CachedReads::Truncate(FileHandle& handle, int64_t size) {
  WriterOf(handle).Truncate(handle, size);
}

void CachedReads::FileSync(FileHandle& handle) {
  if (Own(handle) == nullptr) handle.Sync();
}

}  // namespace datacache::internal
