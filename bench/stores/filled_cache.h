#pragma once

#include <memory>

#include "datacache/data_cache.h"
#include "stores/store.h"
#include "support/temp_dir.h"

namespace datacache::bench {

// A cache that was filled in order, so that its data file holds the files one after another. The
// raw peers read that same file, since a virtual disk's speed can differ twofold between places.
struct FilledCache {
  FilledCache(const FileSizes& sizes, Tier tier);

  // Returns a cache that callers with the same arguments share. It lasts while any of them holds
  // it.
  static std::shared_ptr<const FilledCache> Shared(const FileSizes& sizes, Tier tier);

  std::filesystem::path data_file() const;

  test::TempDir directory;
  std::unique_ptr<DataCache> cache;
  std::vector<uint64_t> starts;  // of each file in the data file
};

}  // namespace datacache::bench
