// datacache_clear drops cached files, in every process that shares the directory.
#include <map>

#include "adapters/common/freshness_rules.h"
#include "adapters/common/origin_record.h"
#include "adapters/duckdb/extension/cached_files.h"
#include "adapters/duckdb/extension/database_cache.h"
#include "adapters/duckdb/extension/features.h"
#include "adapters/duckdb/extension/row_function.h"
#include "adapters/duckdb/wrapped/known_listings.h"

namespace datacache::internal {
namespace {

bool HasSetting(duckdb::ClientContext& context, const char* name) {
  duckdb::Value value;
  return context.TryGetCurrentSetting(name, value) && value.GetValue<bool>();
}

bool MayReadEverything(duckdb::ClientContext& context) {
  duckdb::FileSystem& registry = *duckdb::DBConfig::GetConfig(context).file_system;
  const duckdb::vector<std::string> names = registry.ListSubSystems();
  return HasSetting(context, "enable_external_access") &&
         std::ranges::none_of(names,
                              [&](const auto& name) { return registry.SubSystemIsDisabled(name); });
}

// A result may come from a file that is dropped, so all the results go.
std::vector<Row> ClearRows(duckdb::ClientContext& context, const Row& arguments) {
  if (HasSetting(context, "lock_configuration"))
    throw duckdb::PermissionException(
        "Cannot call datacache_clear: the configuration has been locked");
  if (!arguments.empty() && (arguments[0].IsNull() || arguments[0].ToString().empty()))
    throw duckdb::InvalidInputException(
        "datacache_clear has an empty pattern; give none to drop everything");
  const std::string pattern = arguments.empty() ? "" : arguments[0].ToString();
  const SetupPtr setup = DatabaseCache::Of(*context.db)->RequireSetup();
  DataCache& cache = *setup->cache;
  static_cast<void>(cache.Flush());  // so that the pending fills are listed

  std::map<std::string, uint64_t> dropped;
  for (const FileSelection& file : ListCached(context, cache)) {
    if (MatchesPattern(pattern, file.file.name))
      dropped[file.file.name] += OriginRecord::IsRecord(file.file) ? 0 : CachedBytesIn(file);
  }
  const bool drops_all = pattern.empty() && MayReadEverything(context);
  Status status = drops_all ? cache.Clear() : Status();
  std::vector<Row> rows;
  for (const auto& [name, bytes] : dropped) {
    if (context.IsInterrupted()) throw duckdb::InterruptException();
    if (!drops_all && status.ok()) status = cache.Invalidate(name);
    if (bytes > 0) rows.push_back({TextValue(name), duckdb::Value::UBIGINT(bytes)});
  }
  if (!status.ok()) ThrowForDuckDb(status);
  if (!drops_all && !dropped.empty()) KnownListings(cache).ForgetAll();
  cache.result_cache().Clear();
  return rows;
}

}  // namespace

void AddClearFunction(duckdb::ExtensionLoader& loader) {
  const std::vector<Column> columns{{"file", duckdb::LogicalType::VARCHAR},
                                    {"dropped_bytes", duckdb::LogicalType::UBIGINT}};
  duckdb::TableFunctionSet overloads("datacache_clear");
  overloads.AddFunction(RowFunction("datacache_clear", {}, columns, ClearRows));
  overloads.AddFunction(
      RowFunction("datacache_clear", {duckdb::LogicalType::VARCHAR}, columns, ClearRows));
  loader.RegisterFunction(std::move(overloads));
}

}  // namespace datacache::internal
