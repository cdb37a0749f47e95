// datacache::arrow: Arrow's file systems and files, read through a DataCache. They are as
// thread-safe as Arrow's own, and their reads block as a CachedFile's do. Errors of the wrapped
// object reach the caller unchanged.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <arrow/filesystem/filesystem.h>
#include <arrow/io/interfaces.h>

#include "datacache/data_cache.h"
#include "datacache/freshness.h"

namespace datacache {

// The callbacks get a path as the wrapped file system spells it, and are called from any thread.
struct ArrowOptions {
  // Chooses a file's labels and fill, and the QueryContext that counts its reads. It is also called
  // for the files that are opened ahead of a scan.
  std::function<ReadOptions(const std::string& path)> read_options{};
  // If this returns a value, the file is cached while it is written.
  std::function<std::optional<WriteOptions>(const std::string& path)> write_options{};
  // A prefix for the cached names, which are URLs such as s3://bucket/key. Set it if one path can
  // mean different objects to different users of the same cache, or to keep tenants apart.
  std::string name_prefix{};
  // When files and listings are checked at their origin. The first rule that matches the URL
  // applies. Without one, each open checks the file and each listing is made anew.
  std::vector<FreshnessRule> freshness{};
};

// Returns a file system that reads through the cache, and passes all else to `inner`. It does no
// I/O, so each query can have its own. It and its open files share the ownership of the cache,
// because Arrow's threads can hold them for a moment after a scan has returned.
arrow::Result<std::shared_ptr<arrow::fs::FileSystem>> WrapArrowFileSystem(
    std::shared_ptr<DataCache> cache, std::shared_ptr<arrow::fs::FileSystem> inner,
    ArrowOptions options = {});

// Returns a file that reads `inner`, the version `id`, through the cache. It may outlive the cache.
// Closing it closes `inner`.
//
// Arrow's files give an overwritten object's new bytes without an error. So `check_version` is
// called after each fetch, from any thread, and must fail if the object is no longer that version.
// It may be null only if the id is immutable or has no version.
arrow::Result<std::shared_ptr<arrow::io::RandomAccessFile>> WrapArrowFile(
    DataCache& cache, std::shared_ptr<arrow::io::RandomAccessFile> inner, FileId id,
    std::function<arrow::Status()> check_version, ReadOptions options = {});

}  // namespace datacache
