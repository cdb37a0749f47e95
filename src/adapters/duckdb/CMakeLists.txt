find_package(DuckDB REQUIRED)

datacache_add_library(duckdb
  attach.cc
  cached_reads.cc
  caching_file_system.cc
  http_file_system.cc
  query_state.cc
)
target_link_libraries(datacache_duckdb PUBLIC datacache datacache_http DuckDB::DuckDB)
