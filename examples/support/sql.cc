#include "support/sql.h"

namespace example {

std::unique_ptr<duckdb::DuckDB> OpenDatabase() {
  duckdb::DBConfig config;
  for (const char* setting : {"autoinstall_known_extensions", "autoload_known_extensions"})
    config.SetOptionByName(setting, duckdb::Value::BOOLEAN(false));
  config.SetOptionByName("extension_directory", EXAMPLE_DUCKDB_EXTENSIONS);
  return std::make_unique<duckdb::DuckDB>(nullptr, &config);
}

std::vector<std::string> Query(duckdb::Connection& connection, const std::string& sql) {
  duckdb::unique_ptr<duckdb::QueryResult> result = connection.Query(sql);
  while (!result->HasError() && result->next) result = std::move(result->next);
  if (result->HasError()) throw std::runtime_error(result->GetError());
  std::vector<std::string> rows;
  while (const auto chunk = result->Fetch()) {
    for (duckdb::idx_t row = 0; row < chunk->size(); ++row) {
      std::string& line = rows.emplace_back();
      for (duckdb::idx_t column = 0; column < chunk->ColumnCount(); ++column) {
        line.append(column > 0 ? "\t" : "").append(chunk->GetValue(column, row).ToString());
      }
    }
  }
  return rows;
}

std::string Quoted(const std::string& text) { return duckdb::Value(text).ToSQLString(); }

}  // namespace example
