#pragma once

#include <functional>
#include <memory>

#include <arrow/io/interfaces.h>

#include "datacache/data_cache.h"

namespace datacache::internal {

// What a cached file leaves to whoever opened it. Only `read_metadata` must be set.
struct ArrowFileHooks {
  std::function<arrow::Result<std::shared_ptr<const arrow::KeyValueMetadata>>()> read_metadata{};
  std::function<void(const FileId& file, const arrow::Status& error)> on_failed_read{};
  std::function<arrow::Status()> close{};
};

// Opens a CachedFile, and gives it Arrow's interface. Buffers that are not the memory tier's come
// from the pool of `context`. The hooks are kept for longer than the CachedFile, so they may own
// the cache.
std::shared_ptr<arrow::io::RandomAccessFile> NewArrowFile(DataCache& cache, OpenedFile file,
                                                          ReadOptions options,
                                                          const arrow::io::IOContext& context,
                                                          ArrowFileHooks hooks);

}  // namespace datacache::internal
