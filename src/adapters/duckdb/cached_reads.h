#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "adapters/duckdb/move_watch.h"
#include "datacache/duckdb.h"

namespace datacache::internal {

// What DuckDB is told of a file besides its bytes.
struct FileFacts {
  duckdb::timestamp_t last_modified{0};
  std::string version_tag;
  duckdb::FileType type = duckdb::FileType::FILE_TYPE_REGULAR;
  bool on_disk = false;
};

// Turns an error into DuckDB's exception for it.
[[noreturn]] void ThrowForDuckDb(const Status& status);

Status ChangedWhileRead(const std::string& path);

// The half of a file system that works on open handles. A subclass opens files with OpenCached. Any
// other handle is its own file system's business, and is passed on to that.
class CachedReads : public duckdb::FileSystem {
 public:
  CachedReads(DataCache& cache, const DuckDbOptions& options)
      : cache_(cache), read_options_(options.read_options) {}

  void Read(duckdb::FileHandle& handle, void* buffer, int64_t size, duckdb::idx_t offset) override;
  int64_t Read(duckdb::FileHandle& handle, void* buffer, int64_t size) override;
  void Seek(duckdb::FileHandle& handle, duckdb::idx_t offset) override;
  void Reset(duckdb::FileHandle& handle) override;
  duckdb::idx_t SeekPosition(duckdb::FileHandle& handle) override;
  int64_t GetFileSize(duckdb::FileHandle& handle) override;
  duckdb::timestamp_t GetLastModifiedTime(duckdb::FileHandle& handle) override;
  std::string GetVersionTag(duckdb::FileHandle& handle) override;
  duckdb::FileType GetFileType(duckdb::FileHandle& handle) override;
  bool OnDiskFile(duckdb::FileHandle& handle) override;
  bool CanSeek() override { return true; }

  void Write(duckdb::FileHandle& handle, void* buffer, int64_t size, duckdb::idx_t offset) override;
  int64_t Write(duckdb::FileHandle& handle, void* buffer, int64_t size) override;
  bool Trim(duckdb::FileHandle& handle, duckdb::idx_t offset, duckdb::idx_t size) override;
  void Truncate(duckdb::FileHandle& handle, int64_t size) override;
  void FileSync(duckdb::FileHandle& handle) override;

 protected:
  duckdb::unique_ptr<duckdb::FileHandle> OpenCached(const std::string& path,
                                                    duckdb::FileOpenFlags flags,
                                                    duckdb::optional_ptr<duckdb::FileOpener> opener,
                                                    FileId id, std::shared_ptr<Source> source,
                                                    FileFacts facts,
                                                    MoveWatch::Flag replaced = nullptr);
  bool SupportsOpenFileExtended() const override { return true; }
  DataCache& cache() const { return cache_; }

 private:
  class Handle;
  Handle* Own(duckdb::FileHandle& handle) const;  // null for another file system's
  duckdb::FileSystem& WriterOf(duckdb::FileHandle& handle) const;

  DataCache& cache_;
  const decltype(DuckDbOptions::read_options) read_options_;
};

}  // namespace datacache::internal
