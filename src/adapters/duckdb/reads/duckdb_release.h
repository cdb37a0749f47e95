#pragma once

// DuckDB's headers do not state their release, so we detect 1.5 by a header that it added.
#if __has_include(<duckdb/main/extension_callback_manager.hpp>)
#define DATACACHE_DUCKDB_1_5 1
#else
#define DATACACHE_DUCKDB_1_5 0
#endif
