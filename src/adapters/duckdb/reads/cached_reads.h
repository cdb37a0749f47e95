#pragma once

#include <cstdint>
#include <string>

#include "adapters/duckdb/reads/duckdb_release.h"
#include "adapters/duckdb/reads/read_handles.h"

namespace datacache::internal {

// Implements the calls of a file system that take an open handle. If the handle is not one of our
// ReadHandles, the call goes to the file system that made it.
class CachedReads : public duckdb::FileSystem {
 public:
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
#if DATACACHE_DUCKDB_1_5
  duckdb::FileMetadata Stats(duckdb::FileHandle& handle) override;
#endif
#if DATACACHE_DUCKDB_2_0
  duckdb::optional<duckdb::timestamp_t> GetCacheValidUntil(duckdb::FileHandle& handle) override;
  bool TryGetNetworkThroughput(duckdb::FileHandle& handle,
                               duckdb::NetworkThroughputEstimate& result) override;
  duckdb::FileWriteMode GetWriteMode(duckdb::FileHandle& handle) override;
  void AbortFileWrite(duckdb::FileHandle& handle) override;
#endif

  void Write(duckdb::FileHandle& handle, void* buffer, int64_t size, duckdb::idx_t offset) override;
  int64_t Write(duckdb::FileHandle& handle, void* buffer, int64_t size) override;
  bool Trim(duckdb::FileHandle& handle, duckdb::idx_t offset, duckdb::idx_t size) override;
  void Truncate(duckdb::FileHandle& handle, int64_t size) override;
  void FileSync(duckdb::FileHandle& handle) override;

 private:
  ReadHandle* Own(duckdb::FileHandle& handle) const;  // null for another file system's
  duckdb::FileSystem& WriterOf(duckdb::FileHandle& handle) const;
};

}  // namespace datacache::internal
