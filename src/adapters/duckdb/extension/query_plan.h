// Finds out what the answer of a query depends on.
#pragma once

#include <string>
#include <vector>

#include <duckdb/common/open_file_info.hpp>
#include <duckdb/main/client_context.hpp>
#include <duckdb/planner/logical_operator.hpp>

#include "adapters/duckdb/reads/duckdb_release.h"
#include "datacache/query_result.h"
#include "datacache/status.h"

namespace datacache::internal {

// The files that a plan reads: a list for each of its scans, in the order of the plan.
using ScannedFiles = std::vector<std::vector<duckdb::OpenFileInfo>>;

struct KeepableQuery {
  duckdb::vector<duckdb::LogicalType> types;
  duckdb::vector<SqlName> names;
  ScannedFiles files;
};

// Binds a query as the connection would, and throws as binding does. It fails with the reason if
// the answer could depend on anything but the key and the files.
Result<KeepableQuery> ExamineQuery(duckdb::ClientContext& context, const std::string& sql);

// `plan` must not be optimized yet. It fails as ExamineQuery does.
Result<ScannedFiles> FilesOfPlan(duckdb::LogicalOperator& plan);

// All that decides the answer but the files: the text, the state of every catalog, and so all
// views, macros and types; the variables; and the settings.
QueryKey KeyOfQuery(duckdb::ClientContext& context, const std::string& sql);

}  // namespace datacache::internal
