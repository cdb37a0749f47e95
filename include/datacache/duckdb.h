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
  // Chooses labels, fill and the like for a path; called from DuckDB's threads. Unless it sets a
  // query, the reads are counted for QueryCounters.
  std::function<ReadOptions(const std::string& path)> read_options{};
  // Whether AttachToDuckDb serves http(s) itself where no other file system does, and how.
  bool serve_http = true;
  HttpOptions http{};
  // Put before the names of a wrapped file system's files. Set it where one path can mean different
  // objects to users of the same cache, as s3://bucket/key does on two endpoints.
  std::string name_prefix{};
  // When files and listings are checked at their origin; the first rule that matches counts. With
  // none, that is once in each query. For our own HTTP file system, http.freshness follows these.
  std::vector<FreshnessRule> freshness{};
};

// Does all that most hosts need. It wraps every file system that is registered with the database,
// now or later, and adds one for http(s) URLs. Unless `cache` is set to store nothing, it turns off
// DuckDB's own cache of remote files, which would hold the same bytes again. Call it once, while no
// query runs.
Status AttachToDuckDb(DataCache& cache, duckdb::DatabaseInstance& database,
                      const DuckDbOptions& options = {});

// Puts the cache in front of `inner`, whose name it takes. Files that are opened only for reading
// go through the cache; globs, listings, writes and all the rest go to `inner`, whose exceptions
// pass. One that has a cache already is returned as it is.
Result<duckdb::unique_ptr<duckdb::FileSystem>> NewCachingFileSystem(
    DataCache& cache, duckdb::unique_ptr<duckdb::FileSystem> inner,
    const DuckDbOptions& options = {});

// A read-only file system for http(s) URLs. It checks each object's version once per query.
Result<duckdb::unique_ptr<duckdb::FileSystem>> NewHttpFileSystem(DataCache& cache,
                                                                 const DuckDbOptions& options = {});

// From now on the connection is served only bytes that were cached for the same tenant. Without
// this a cache is one trust domain: whoever can learn a file's version gets its cached bytes. The
// name is stored on the cache's disks; empty means none. Call it while the connection is idle.
// A database file that is attached belongs to all connections, and to no tenant.
void SetTenant(duckdb::Connection& connection, std::string tenant);

// What the connection's running query, or else its last one, has read through these file systems.
// Call it from the thread that uses the connection.
ReadCounters QueryCounters(duckdb::Connection& connection);

}  // namespace datacache
