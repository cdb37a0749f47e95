// What the extension adds to a database that has a DatabaseCache. docs/extension.md describes each.
#pragma once

#include <duckdb/main/extension/extension_loader.hpp>

namespace datacache::internal {

void AddSettings(duckdb::DatabaseInstance& database);     // and applies those given at its start
void AddCacheViews(duckdb::ExtensionLoader& loader);      // datacache_stats, _files and _size_curve
void AddClearFunction(duckdb::ExtensionLoader& loader);   // datacache_clear
void AddWarmFunction(duckdb::ExtensionLoader& loader);    // datacache_warm
void AddQueryFunctions(duckdb::ExtensionLoader& loader);  // datacache_query and _last_query

}  // namespace datacache::internal
