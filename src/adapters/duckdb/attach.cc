#include <duckdb/main/settings.hpp>

#include "datacache/duckdb.h"

namespace datacache {

Status AttachToDuckDb(DataCache& cache, duckdb::DatabaseInstance& database,
                      const DuckDbOptions& options) {
  Result<duckdb::unique_ptr<duckdb::FileSystem>> http = NewHttpFileSystem(cache, options);
  if (!http.ok()) return http.status();

  duckdb::FileSystem& registry = *database.config.file_system;
  bool has_http = false;
  // Each goes to the end of the list, so their order, which decides between rivals, stays.
  for (const std::string& name : registry.ListSubSystems()) {
    duckdb::unique_ptr<duckdb::FileSystem> system = registry.ExtractSubSystem(name);
    if (!system) continue;  // the user has disabled it
    has_http |= system->CanHandleFile("https://localhost/file");
    registry.RegisterSubSystem(*NewCachingFileSystem(cache, std::move(system), options));
  }
  if (options.serve_http && !has_http) registry.RegisterSubSystem(*std::move(http));
  duckdb::EnableExternalFileCacheSetting::SetGlobal(&database, database.config,
                                                    duckdb::Value::BOOLEAN(false));
  return {};
}

}  // namespace datacache
