#include "adapters/duckdb/reads/cached_reads.h"

namespace datacache::internal {
namespace {

std::span<std::byte> BytesAt(void* buffer, int64_t size) {
  if (size < 0) throw duckdb::IOException("cannot read %lld bytes", size);
  return {static_cast<std::byte*>(buffer), static_cast<size_t>(size)};
}

}  // namespace

using duckdb::FileHandle;
using duckdb::idx_t;

ReadHandle* CachedReads::Own(FileHandle& handle) const {
  return &handle.file_system == this ? static_cast<ReadHandle*>(&handle) : nullptr;
}

duckdb::FileSystem& CachedReads::WriterOf(FileHandle& handle) const {
  if (Own(handle) == nullptr) return handle.file_system;
  throw duckdb::IOException("cannot change %s: it is open only for reading",
                            CacheNameOf(handle.path));
}

void CachedReads::Read(FileHandle& handle, void* buffer, int64_t size, idx_t offset) {
  ReadHandle* const own = Own(handle);
  if (own == nullptr) return handle.file_system.Read(handle, buffer, size, offset);
  own->ReadExactly(offset, BytesAt(buffer, size));
}

int64_t CachedReads::Read(FileHandle& handle, void* buffer, int64_t size) {
  ReadHandle* const own = Own(handle);
  if (own == nullptr) return handle.file_system.Read(handle, buffer, size);
  return static_cast<int64_t>(own->ReadNext(BytesAt(buffer, size)));
}

void CachedReads::Seek(FileHandle& handle, idx_t offset) {
  ReadHandle* const own = Own(handle);
  if (own == nullptr) return handle.Seek(offset);
  own->MoveTo(offset);
}

void CachedReads::Reset(FileHandle& handle) {
  ReadHandle* const own = Own(handle);
  return own != nullptr ? own->Rewind() : handle.Reset();
}

idx_t CachedReads::SeekPosition(FileHandle& handle) {
  ReadHandle* const own = Own(handle);
  return own != nullptr ? own->position() : handle.SeekPosition();
}

int64_t CachedReads::GetFileSize(FileHandle& handle) {
  ReadHandle* const own = Own(handle);
  return static_cast<int64_t>(own != nullptr ? own->size_bytes() : handle.GetFileSize());
}

duckdb::timestamp_t CachedReads::GetLastModifiedTime(FileHandle& handle) {
  ReadHandle* const own = Own(handle);
  return own != nullptr ? own->facts().last_modified
                        : handle.file_system.GetLastModifiedTime(handle);
}

std::string CachedReads::GetVersionTag(FileHandle& handle) {
  ReadHandle* const own = Own(handle);
  return own != nullptr ? own->facts().version_tag : handle.file_system.GetVersionTag(handle);
}

duckdb::FileType CachedReads::GetFileType(FileHandle& handle) {
  ReadHandle* const own = Own(handle);
  return own != nullptr ? own->facts().type : handle.GetType();
}

bool CachedReads::OnDiskFile(FileHandle& handle) {
  ReadHandle* const own = Own(handle);
  return own != nullptr ? own->facts().on_disk : handle.OnDiskFile();
}

#if DATACACHE_DUCKDB_1_5
duckdb::FileMetadata CachedReads::Stats(FileHandle& handle) {
  if (Own(handle) == nullptr) return handle.Stats();
  duckdb::FileMetadata stats;
  stats.file_size = GetFileSize(handle);
  stats.last_modification_time = GetLastModifiedTime(handle);
  stats.file_type = GetFileType(handle);
#if DATACACHE_DUCKDB_2_0
  stats.version_tag = GetVersionTag(handle);
#endif
  return stats;
}
#endif

#if DATACACHE_DUCKDB_2_0
// The freshness rules decide how long one of our files is trusted.
duckdb::optional<duckdb::timestamp_t> CachedReads::GetCacheValidUntil(FileHandle& handle) {
  if (Own(handle) != nullptr) return {};
  return handle.file_system.GetCacheValidUntil(handle);
}

bool CachedReads::TryGetNetworkThroughput(FileHandle& handle,
                                          duckdb::NetworkThroughputEstimate& result) {
  return Own(handle) == nullptr && handle.TryGetNetworkThroughput(result);
}

duckdb::FileWriteMode CachedReads::GetWriteMode(FileHandle& handle) {
  return WriterOf(handle).GetWriteMode(handle);
}

void CachedReads::AbortFileWrite(FileHandle& handle) { WriterOf(handle).AbortFileWrite(handle); }
#endif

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
