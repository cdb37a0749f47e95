#pragma once

#include "adapters/duckdb/reads/cache_setup.h"

namespace datacache::internal {

// Puts the cache in front of every file system that is registered with the database, now or later.
// Returns whether one of them serves http(s) URLs, or is disabled from doing so. No query may be
// using a file system meanwhile.
bool WrapFileSystems(duckdb::DatabaseInstance& database, SetupSource setup);

// DuckDB's own cache of remote files, which would hold the same bytes as ours.
void SetExternalFileCache(duckdb::DatabaseInstance& database, bool is_on);

}  // namespace datacache::internal
