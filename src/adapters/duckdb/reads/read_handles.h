// The handles that our file systems give DuckDB.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "adapters/duckdb/reads/kept_reads.h"

namespace datacache::internal {

class ReadHandle : public duckdb::FileHandle {
 public:
  using FileHandle::FileHandle;

  virtual void ReadExactly(uint64_t offset, std::span<std::byte> out) = 0;
  virtual size_t ReadNext(std::span<std::byte> out) = 0;
  virtual void MoveTo(uint64_t offset) = 0;
  virtual void Rewind() = 0;
  virtual uint64_t position() = 0;
  virtual uint64_t size_bytes() = 0;
  virtual const FileFacts& facts() const = 0;
};

// Whether a path is taken for Parquet, whose footer is an index read.
bool IsParquet(const std::string& path);

duckdb::unique_ptr<ReadHandle> NewCachedHandle(duckdb::FileSystem& owner, const OpenCall& call,
                                               std::shared_ptr<const RemoteFile> file,
                                               HandleSource source, std::weak_ptr<KeptReads> kept);

// Passes each call to `stream`, and counts the bytes as uncacheable.
duckdb::unique_ptr<ReadHandle> NewStreamHandle(duckdb::FileSystem& owner, const OpenCall& call,
                                               duckdb::unique_ptr<duckdb::FileHandle> stream,
                                               std::string version_tag);

}  // namespace datacache::internal
