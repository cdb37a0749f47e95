#include "adapters/duckdb/attach_url.h"
#include "adapters/duckdb/wrapping_registry.h"
#include "base/return_if_error.h"
#include "datacache/duckdb.h"

namespace datacache {
namespace {

bool StoresNothing(const Options& options) {
  return !options.enabled || !options.block_cache.enabled || options.scan.fill == Fill::kNone ||
         options.scan.fill_mode == FillMode::kNever;
}

}  // namespace

Status AttachToDuckDb(DataCache& cache, duckdb::DatabaseInstance& database,
                      const DuckDbOptions& options) {
  Result<duckdb::unique_ptr<duckdb::FileSystem>> http = NewHttpFileSystem(cache, options);
  RETURN_IF_ERROR(http);

  const bool has_http = internal::WrapFileSystems(
      database, [setup = internal::SetupOf(cache, options)] { return setup; });
  if (options.serve_http && !has_http) {
    database.config.file_system->RegisterSubSystem(*std::move(http));
    internal::AllowAttachingUrls(database);
  }
  if (!StoresNothing(cache.options())) internal::SetExternalFileCache(database, false);
  return {};
}

}  // namespace datacache
