#pragma once

#include "adapters/duckdb/reads/cache_setup.h"

namespace datacache::internal {

// Puts the cache in front of another file system, as NewCachingFileSystem does. While there is no
// setup, every call goes straight to `inner`.
duckdb::unique_ptr<duckdb::FileSystem> WithCache(duckdb::unique_ptr<duckdb::FileSystem> inner,
                                                 SetupSource setup);

}  // namespace datacache::internal
