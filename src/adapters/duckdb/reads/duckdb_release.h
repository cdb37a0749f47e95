// What differs between the releases of DuckDB that we support.
#pragma once

#include <string>

// DuckDB's headers do not state their release, so we detect each by a header that it added. A later
// release has the earlier ones' macros too.
#if __has_include(<duckdb/main/extension_callback_manager.hpp>)
#define DATACACHE_DUCKDB_1_5 1
#else
#define DATACACHE_DUCKDB_1_5 0
#endif

#if __has_include(<duckdb/common/identifier.hpp>)
#define DATACACHE_DUCKDB_2_0 1
#include <duckdb/common/identifier.hpp>
#else
#define DATACACHE_DUCKDB_2_0 0
#endif

namespace datacache::internal {

// The name of a setting, a function or a column.
#if DATACACHE_DUCKDB_2_0
using SqlName = duckdb::Identifier;
#else
using SqlName = std::string;
#endif

inline std::string Spelling(const SqlName& name) { return static_cast<const std::string&>(name); }

}  // namespace datacache::internal
