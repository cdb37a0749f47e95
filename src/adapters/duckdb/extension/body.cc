// The entry point of the extension's body, which loader.cc calls once DuckDB's symbols are in
// reach.
#include "adapters/duckdb/extension/database_cache.h"
#include "adapters/duckdb/extension/features.h"

extern "C" void datacache_load_body(duckdb::ExtensionLoader& loader) {
  namespace internal = datacache::internal;
  duckdb::DatabaseInstance& database = loader.GetDatabaseInstance();
  loader.SetDescription("Caches remote files on a local disk, and query results in memory");
  // An earlier LOAD may have got this far, and then failed on a setting.
  if (!internal::DatabaseCache::Of(database))
    internal::DatabaseCache::Install(database, std::make_shared<internal::DatabaseCache>(database));
  internal::AddSettings(database);
  internal::AddCacheViews(loader);
  internal::AddClearFunction(loader);
  internal::AddWarmFunction(loader);
  internal::AddQueryFunctions(loader);
}
