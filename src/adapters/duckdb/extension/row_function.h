#pragma once

#include <string>
#include <vector>

#include <duckdb/function/table_function.hpp>
#include <duckdb/parser/statement/select_statement.hpp>

#include "adapters/duckdb/reads/duckdb_release.h"

namespace datacache::internal {

using Row = std::vector<duckdb::Value>;

struct Column {
  const char* name;
  duckdb::LogicalType type;
};

void AddColumns(const std::vector<Column>& columns, duckdb::vector<duckdb::LogicalType>& types,
                duckdb::vector<SqlName>& names);
void AppendRow(duckdb::DataChunk& chunk, const Row& row);

// A table function whose rows are all made at once, each time that it is executed.
using RowMaker = std::vector<Row> (*)(duckdb::ClientContext&, const Row& arguments);
duckdb::TableFunction RowFunction(const char* name,
                                  const duckdb::vector<duckdb::LogicalType>& parameters,
                                  std::vector<Column> columns, RowMaker make_rows);

// Throws unless the text is one SELECT statement.
duckdb::unique_ptr<duckdb::SelectStatement> ParseSelect(duckdb::ClientContext& context,
                                                        const std::string& sql);

// Text from outside DuckDB, which need not be valid UTF-8. The empty text is NULL.
duckdb::Value TextValue(std::string text);

}  // namespace datacache::internal
