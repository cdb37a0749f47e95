#pragma once

// DuckDB's headers do not give their release, so it is told by a header that came with 1.5.
#if __has_include(<duckdb/main/extension_callback_manager.hpp>)
#define DATACACHE_DUCKDB_1_5 1
#else
#define DATACACHE_DUCKDB_1_5 0
#endif
