// Small conveniences around DuckDB. They throw on any error.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <datacache/duckdb.h>

#include "support/checks.h"

namespace example {

// An in-memory database that never downloads an extension.
std::unique_ptr<duckdb::DuckDB> OpenDatabase();

// Each row of the last statement as one line of tab-separated text.
std::vector<std::string> Query(duckdb::Connection& connection, const std::string& sql);

std::string Quoted(const std::string& text);  // as an SQL string literal

}  // namespace example
