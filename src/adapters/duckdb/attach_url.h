#pragma once

#include <duckdb.hpp>

namespace datacache::internal {

// Lets ATTACH open an http(s) URL through our own HTTP file system while httpfs is not loaded.
void AllowAttachingUrls(duckdb::DatabaseInstance& database);

}  // namespace datacache::internal
