#pragma once

#include <memory>

#include "block/environment.h"
#include "datacache/data_cache.h"

namespace datacache::internal {

struct ScanCore;

// What a DataCache owns.
struct Caches {
  std::unique_ptr<PageCache> page_cache;
  std::unique_ptr<BlockCache> block_cache;
  std::unique_ptr<ResultCache> result_cache;
  std::shared_ptr<ScanCore> scan;
};

// DataCache::Open, in a world that tests can choose.
Result<std::unique_ptr<DataCache>> OpenDataCache(Options options, Environment environment);

}  // namespace datacache::internal
