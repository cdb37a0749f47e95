#include "adapters/duckdb/extension/row_function.h"

#include <utility>

#include <duckdb/main/client_context.hpp>
#include <duckdb/parser/parser.hpp>

namespace datacache::internal {
namespace {

struct RowFunctionInfo final : duckdb::TableFunctionInfo {
  std::vector<Column> columns;
  RowMaker make_rows = nullptr;
};

struct RowCall final : duckdb::TableFunctionData {
  RowMaker make_rows = nullptr;
  Row arguments;
};

struct RowCursor final : duckdb::GlobalTableFunctionState {
  std::vector<Row> rows;
  size_t next = 0;
};

duckdb::unique_ptr<duckdb::FunctionData> BindRows(duckdb::ClientContext& /*context*/,
                                                  duckdb::TableFunctionBindInput& input,
                                                  duckdb::vector<duckdb::LogicalType>& types,
                                                  duckdb::vector<SqlName>& names) {
  const auto& info = input.info->Cast<RowFunctionInfo>();
  AddColumns(info.columns, types, names);
  auto call = duckdb::make_uniq<RowCall>();
  call->make_rows = info.make_rows;
  call->arguments = input.inputs;
  return call;
}

duckdb::unique_ptr<duckdb::GlobalTableFunctionState> MakeRows(
    duckdb::ClientContext& context, duckdb::TableFunctionInitInput& input) {
  const auto& call = input.bind_data->Cast<RowCall>();
  auto cursor = duckdb::make_uniq<RowCursor>();
  cursor->rows = call.make_rows(context, call.arguments);
  return cursor;
}

void NextRows(duckdb::ClientContext& /*context*/, duckdb::TableFunctionInput& input,
              duckdb::DataChunk& output) {
  auto& cursor = input.global_state->Cast<RowCursor>();
  for (size_t count = 0; count < STANDARD_VECTOR_SIZE && cursor.next < cursor.rows.size(); ++count)
    AppendRow(output, cursor.rows[cursor.next++]);
}

}  // namespace

void AddColumns(const std::vector<Column>& columns, duckdb::vector<duckdb::LogicalType>& types,
                duckdb::vector<SqlName>& names) {
  for (const Column& column : columns) {
    names.emplace_back(column.name);
    types.push_back(column.type);
  }
}

void AppendRow(duckdb::DataChunk& chunk, const Row& row) {
  const duckdb::idx_t count = chunk.size();
#if DATACACHE_DUCKDB_2_0
  for (size_t i = 0; i < row.size(); ++i) chunk.data[i].Append(row[i]);
  chunk.CheckCardinality(count + 1);
#else
  for (size_t i = 0; i < row.size(); ++i) chunk.SetValue(i, count, row[i]);
  chunk.SetCardinality(count + 1);
#endif
}

duckdb::TableFunction RowFunction(const char* name,
                                  const duckdb::vector<duckdb::LogicalType>& parameters,
                                  std::vector<Column> columns, RowMaker make_rows) {
  duckdb::TableFunction function(name, parameters, NextRows, BindRows, MakeRows);
  auto info = duckdb::make_shared_ptr<RowFunctionInfo>();
  info->columns = std::move(columns);
  info->make_rows = make_rows;
  function.function_info = std::move(info);
  return function;
}

duckdb::unique_ptr<duckdb::SelectStatement> ParseSelect(duckdb::ClientContext& context,
                                                        const std::string& sql) {
#if DATACACHE_DUCKDB_2_0
  duckdb::Parser parser(context);
#else
  duckdb::Parser parser(context.GetParserOptions());
#endif
  parser.ParseQuery(sql);
  if (parser.statements.size() != 1 ||
      parser.statements[0]->type != duckdb::StatementType::SELECT_STATEMENT)
    throw duckdb::InvalidInputException(
        "datacache_query takes a single SELECT statement, in which a PIVOT must list its values");
  return duckdb::unique_ptr_cast<duckdb::SQLStatement, duckdb::SelectStatement>(
      std::move(parser.statements[0]));
}

duckdb::Value TextValue(std::string text) {
  if (text.empty()) return duckdb::Value(duckdb::LogicalType::VARCHAR);
  return duckdb::Value::StringIsValid(text)
             ? duckdb::Value(std::move(text))
             : duckdb::Value(duckdb::Value::BLOB_RAW(text).ToString());
}

}  // namespace datacache::internal
