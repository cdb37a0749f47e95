// datacache::duckdb: DuckDB file systems that read through a DataCache, which must outlive them.
// They are as thread-safe as DuckDB needs, and their reads block as a CachedFile's do.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include <duckdb.hpp>

#include "datacache/data_cache.h"
#include "datacache/freshness.h"
#include "datacache/http.h"

namespace datacache {

struct DuckDbOptions {
  // Chooses the ReadOptions for a path, such as its labels and fill. It is called from DuckDB's
  // threads. Unless it sets ReadOptions::query, the reads are counted in QueryCounters.
  std::function<ReadOptions(const std::string& path)> read_options{};
  // Whether AttachToDuckDb serves http(s) URLs itself when no other file system does, and the
  // options that it then uses.
  bool serve_http = true;
  HttpOptions http{};
  // A prefix for the cached names of a wrapped file system's files. Set it if one path can mean
  // different objects to different users of the same cache.
  std::string name_prefix{};
  // When files and listings are checked at their origin. The first rule that matches applies, and
  // without one they are checked once in each query. Our own HTTP file system tries the rules in
  // http.freshness after these.
  std::vector<FreshnessRule> freshness{};
};

// Puts the cache under a database, which is all that most hosts need. It wraps every file system
// that is registered with the database, now or later, and adds one for http(s) URLs. Unless `cache`
// is set to store nothing, it turns off DuckDB's own cache of remote files, which would hold the
// same bytes again. Call it once, while no query is running.
Status AttachToDuckDb(DataCache& cache, duckdb::DatabaseInstance& database,
                      const DuckDbOptions& options = {});

// Returns a file system with the same name as `inner`, and the cache in front of it. Files that are
// opened only for reading go through the cache. Globs, listings, writes and all other calls go to
// `inner`, and its exceptions pass through. If `inner` already has a cache, it is returned
// unchanged.
Result<duckdb::unique_ptr<duckdb::FileSystem>> NewCachingFileSystem(
    DataCache& cache, duckdb::unique_ptr<duckdb::FileSystem> inner,
    const DuckDbOptions& options = {});

// A read-only file system for http(s) URLs. It checks each object's version once per query.
Result<duckdb::unique_ptr<duckdb::FileSystem>> NewHttpFileSystem(DataCache& cache,
                                                                 const DuckDbOptions& options = {});

// Gives a connection a tenant. From then on it is served only bytes that were cached for the same
// tenant. Without tenants a cache is one trust domain: whoever can learn a file's version gets its
// cached bytes.
//
// The tenant's name is stored on the cache's disks, and an empty name means no tenant. Call this
// while the connection is idle. An attached database file belongs to all connections, and so to no
// tenant.
void SetTenant(duckdb::Connection& connection, std::string tenant);

// Returns what the connection's running query, or else its last query, has read through these file
// systems. Call it from the thread that uses the connection.
ReadCounters QueryCounters(duckdb::Connection& connection);

}  // namespace datacache
