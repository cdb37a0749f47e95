#pragma once

#include <functional>
#include <memory>

#include "datacache/duckdb.h"

namespace datacache::internal {

// The cache and the options that our file systems work with. Whatever uses the cache after a call
// has returned must keep the setup.
struct CacheSetup {
  std::shared_ptr<DataCache> cache;
  DuckDbOptions options;
};
using SetupPtr = std::shared_ptr<const CacheSetup>;

// Gives the setup for one call, or null if the cache is switched off. The loadable extension
// replaces its setup when a setting changes. Thread-safe.
using SetupSource = std::function<SetupPtr()>;

// For a host that owns the cache.
inline SetupPtr SetupOf(DataCache& cache, const DuckDbOptions& options) {
  return std::make_shared<CacheSetup>(CacheSetup{{std::shared_ptr<void>(), &cache}, options});
}

}  // namespace datacache::internal
