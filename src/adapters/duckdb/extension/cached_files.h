#pragma once

#include <cstdint>
#include <vector>

#include <duckdb/main/client_context.hpp>

#include "adapters/duckdb/extension/access.h"
#include "adapters/duckdb/reads/remote_file.h"

namespace datacache::internal {

// What the cache holds of the files that the database may read, and of their records.
inline std::vector<FileSelection> ListCached(duckdb::ClientContext& context, DataCache& cache) {
  std::vector<FileSelection> files;
  FileQuery query;
  do {
    if (context.IsInterrupted()) throw duckdb::InterruptException();
    Result<FileListing> page = cache.block_cache().ListFiles(query);
    if (!page.ok()) ThrowForDuckDb(page.status());
    for (FileSelection& file : page->files) {
      if (MayRead(context, file.file.name)) files.push_back(std::move(file));
    }
    query.after = page->next;
  } while (!query.after.empty());
  return files;
}

inline uint64_t CachedBytesIn(const FileSelection& file) {
  uint64_t bytes = 0;
  for (const FileRange& range : file.ranges) bytes += range.length_bytes;
  return bytes;
}

}  // namespace datacache::internal
