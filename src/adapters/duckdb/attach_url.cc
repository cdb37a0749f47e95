// ATTACH demands httpfs for a path that begins with "http://" or "https://", even if another file
// system could serve it. A scheme in capitals means the same, but DuckDB does not recognize it. So
// we rewrite the statement's scheme in capitals.
#include "adapters/duckdb/attach_url.h"

#include <duckdb/optimizer/optimizer_extension.hpp>
#include <duckdb/parser/parsed_data/attach_info.hpp>
#include <duckdb/planner/operator/logical_simple.hpp>

#include "adapters/duckdb/reads/duckdb_release.h"

namespace datacache::internal {
namespace {

void RespellScheme(duckdb::OptimizerExtensionInput& input,
                   duckdb::unique_ptr<duckdb::LogicalOperator>& plan) {
  if (plan->type != duckdb::LogicalOperatorType::LOGICAL_ATTACH ||
      input.context.db->ExtensionIsLoaded("httpfs")) {
    return;
  }
  auto& info = static_cast<duckdb::AttachInfo&>(*static_cast<duckdb::LogicalSimple&>(*plan).info);
  if (!info.path.starts_with("http://") && !info.path.starts_with("https://")) return;
  const size_t colon = info.path.find(':');
  info.path.replace(0, colon, duckdb::StringUtil::Upper(info.path.substr(0, colon)));
  // Default to read-only, as DuckDB does for a remote database.
  for (const char* const mode : {"readonly", "read_only", "readwrite", "read_write"}) {
    if (info.options.contains(mode)) return;
  }
  info.options["read_only"] = duckdb::Value::BOOLEAN(true);
}

}  // namespace

void AllowAttachingUrls(duckdb::DatabaseInstance& database) {
  duckdb::OptimizerExtension extension;
  extension.optimize_function = RespellScheme;
#if DATACACHE_DUCKDB_1_5
  duckdb::OptimizerExtension::Register(database.config, std::move(extension));
#else
  database.config.optimizer_extensions.push_back(std::move(extension));
#endif
}

}  // namespace datacache::internal
