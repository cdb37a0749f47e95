// The cache in front of another DuckDB file system.
#include <chrono>
#include <filesystem>
#include <mutex>

#include "adapters/duckdb/cached_reads.h"

namespace datacache {
namespace internal {
namespace {

using duckdb::FileHandle;
using duckdb::FileOpener;
using duckdb::optional_ptr;
using std::string;

constexpr int64_t kMicrosPerSecond = 1'000'000;

// A file system need not implement these questions.
template <typename Value, typename Ask>
Value AnswerOr(Value fallback, Ask ask) {
  try {
    return ask();
  } catch (const duckdb::NotImplementedException&) {
    return fallback;
  }
}

struct InnerVersion {
  explicit InnerVersion(FileHandle& handle)
      : size_bytes(handle.GetFileSize()),
        modified(AnswerOr(duckdb::timestamp_t(0),
                          [&] { return handle.file_system.GetLastModifiedTime(handle); })),
        tag(handle.file_system.GetVersionTag(handle)) {}
  bool operator==(const InnerVersion&) const = default;

  // 0 if it is unknown or proves nothing. Most file systems give DuckDB whole seconds, within which
  // the file can still change, and a weak ETag allows other bytes anyway.
  int64_t TrustedMtimeNanos() const {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    const int64_t micros = modified.value;
    if (micros <= 0 || micros > INT64_MAX / 1000) return 0;
    const int64_t age = std::chrono::duration_cast<std::chrono::microseconds>(now).count() - micros;
    const int64_t doubt =
        micros % kMicrosPerSecond == 0 ? 2 * kMicrosPerSecond : kMicrosPerSecond / 50;
    return age < doubt && !HasStrongTag() ? 0 : micros * 1000;
  }
  bool HasStrongTag() const { return !tag.empty() && !tag.starts_with("W/"); }

  uint64_t size_bytes;
  duckdb::timestamp_t modified;
  string tag;
};

class InnerSource final : public Source {
 public:
  InnerSource(duckdb::unique_ptr<FileHandle> handle, bool is_parallel, InnerVersion version,
              MoveWatch::Flag replaced)
      : handle_(std::move(handle)),
        is_parallel_(is_parallel),
        version_(std::move(version)),
        replaced_(std::move(replaced)) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out,
                const CallContext& /*context*/) override {
    std::unique_lock lock(mutex_, std::defer_lock);
    if (!is_parallel_) lock.lock();
    handle_->file_system.Read(*handle_, out.data(), static_cast<int64_t>(out.size()), offset);
    if (!*replaced_ && InnerVersion(*handle_) == version_) return {};
    return ChangedWhileRead(handle_->path);
  }

 private:
  const duckdb::unique_ptr<FileHandle> handle_;
  // Unless DuckDB itself asked for more, read-ahead takes turns with the reader: some file systems
  // ignore the flag for parallel access, and read by a seek.
  const bool is_parallel_;
  std::mutex mutex_;
  const InnerVersion version_;
  const MoveWatch::Flag replaced_;
};

class CachingFileSystem final : public CachedReads {
 public:
  CachingFileSystem(DataCache& cache, duckdb::unique_ptr<FileSystem> inner,
                    const DuckDbOptions& options)
      : CachedReads(cache, options), inner_(std::move(inner)), name_prefix_(options.name_prefix) {}

  string GetName() const override { return inner_->GetName(); }
  bool CanHandleFile(const string& path) override { return inner_->CanHandleFile(path); }
  bool IsManuallySet() override { return inner_->IsManuallySet(); }
  string PathSeparator(const string& path) override { return inner_->PathSeparator(path); }
  string GetHomeDirectory() override { return inner_->GetHomeDirectory(); }
  string ExpandPath(const string& path) override { return inner_->ExpandPath(path); }

  duckdb::vector<duckdb::OpenFileInfo> Glob(const string& path, FileOpener* opener) override {
    return inner_->Glob(path, opener);
  }
  bool FileExists(const string& path, optional_ptr<FileOpener> opener) override {
    return inner_->FileExists(path, opener);
  }
  bool IsPipe(const string& path, optional_ptr<FileOpener> opener) override {
    return inner_->IsPipe(path, opener);
  }
  bool DirectoryExists(const string& path, optional_ptr<FileOpener> opener) override {
    return inner_->DirectoryExists(path, opener);
  }
  void CreateDirectory(const string& path, optional_ptr<FileOpener> opener) override {
    inner_->CreateDirectory(path, opener);
  }
  void CreateDirectoriesRecursive(const string& path, optional_ptr<FileOpener> opener) override {
    inner_->CreateDirectoriesRecursive(path, opener);
  }
  void RemoveDirectory(const string& path, optional_ptr<FileOpener> opener) override {
    inner_->RemoveDirectory(path, opener);
  }
  void RemoveFile(const string& path, optional_ptr<FileOpener> opener) override {
    inner_->RemoveFile(path, opener);
  }
  bool TryRemoveFile(const string& path, optional_ptr<FileOpener> opener) override {
    return inner_->TryRemoveFile(path, opener);
  }

  // The moved file keeps its mtime, which may equal that of the one it replaces.
  void MoveFile(const string& from, const string& to, optional_ptr<FileOpener> opener) override {
    const string name = NameOf(to, opener);
    const MoveWatch::Move move(moves_, name);
    const auto forget = [&] { static_cast<void>(cache().Invalidate(name)); };  // an error is logged
    try {
      inner_->MoveFile(from, to, opener);
    } catch (...) {
      forget();  // a move by a copy may have got that far
      throw;
    }
    forget();
  }

 protected:
  duckdb::unique_ptr<FileHandle> OpenFileExtended(const duckdb::OpenFileInfo& file,
                                                  duckdb::FileOpenFlags flags,
                                                  optional_ptr<FileOpener> opener) override {
    if (flags.OpenForWriting() || flags.OpenForAppending())
      return inner_->OpenFile(file, flags, opener);
    string name = NameOf(file.path, opener);
    const MoveWatch::Flag replaced = moves_.Watch(name);
    if (!replaced) return inner_->OpenFile(file, flags, opener);
    auto handle =
        inner_->OpenFile(file, flags | duckdb::FileFlags::FILE_FLAGS_PARALLEL_ACCESS, opener);
    if (!handle) return nullptr;
    const duckdb::FileType type = handle->GetType();
    const bool is_plain =
        type == duckdb::FileType::FILE_TYPE_REGULAR || type == duckdb::FileType::FILE_TYPE_INVALID;
    if (!is_plain || flags.DirectIO() || !AnswerOr(false, [&] { return handle->CanSeek(); }))
      return handle;

    const InnerVersion version(*handle);
    if (version.size_bytes == 0) return handle;  // or of unknown size, as in /proc
    FileId id{std::move(name), version.size_bytes, version.TrustedMtimeNanos()};
    if (version.HasStrongTag() || id.mtime_ns != 0) id.etag = version.tag;
    FileFacts facts{version.modified, version.tag, type,
                    AnswerOr(false, [&] { return handle->OnDiskFile(); })};
    return OpenCached(file.path, flags, opener, std::move(id),
                      std::make_shared<InnerSource>(
                          std::move(handle), flags.RequireParallelAccess(), version, replaced),
                      std::move(facts), replaced);
  }

  bool SupportsListFilesExtended() const override { return true; }
  bool ListFilesExtended(const string& path,
                         const std::function<void(duckdb::OpenFileInfo&)>& callback,
                         optional_ptr<FileOpener> opener) override {
    return inner_->ListFiles(path, callback, opener);
  }

 private:
  // A relative path names another file when the working directory changes.
  string NameOf(const string& path, optional_ptr<FileOpener> opener) const {
    if (path.find("://") != string::npos) return name_prefix_ + CacheNameOf(path);
    return name_prefix_ + std::filesystem::absolute(FileSystem::ExpandPath(path, opener)).native();
  }

  const duckdb::unique_ptr<FileSystem> inner_;
  const string name_prefix_;
  MoveWatch moves_;
};

}  // namespace
}  // namespace internal

Result<duckdb::unique_ptr<duckdb::FileSystem>> NewCachingFileSystem(
    DataCache& cache, duckdb::unique_ptr<duckdb::FileSystem> inner, const DuckDbOptions& options) {
  if (!inner) return Status(StatusCode::kInvalidArgument, "the file system to wrap is null");
  // A miss of the outer one would wait for itself in the inner.
  if (dynamic_cast<internal::CachedReads*>(inner.get()) != nullptr) return inner;
  return duckdb::unique_ptr<duckdb::FileSystem>(
      duckdb::make_uniq<internal::CachingFileSystem>(cache, std::move(inner), options));
}

}  // namespace datacache
