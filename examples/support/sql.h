// Small conveniences around DuckDB and the cache. They throw on any error.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <datacache/duckdb.h>

namespace example {

template <typename T>
T ValueOf(datacache::Result<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

inline void Check(const datacache::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

// An in-memory database that never downloads an extension.
std::unique_ptr<duckdb::DuckDB> OpenDatabase();

// Each row of the last statement as one line of tab-separated text.
std::vector<std::string> Query(duckdb::Connection& connection, const std::string& sql);

std::string Quoted(const std::string& text);  // as an SQL string literal

}  // namespace example
