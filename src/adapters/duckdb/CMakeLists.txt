find_package(DuckDB REQUIRED)

datacache_add_library(duckdb
  attach.cc
  attach_url.cc
  cached_handle.cc
  cached_reads.cc
  caching_file_system.cc
  file_opens.cc
  http_clients.cc
  http_file_system.cc
  inner_files.cc
  inner_opening.cc
  inner_source.cc
  known_listings.cc
  query_files.cc
  query_state.cc
  stream_handle.cc
)
set_target_properties(datacache_duckdb PROPERTIES UNITY_BUILD ON)  # DuckDB's headers take most of the time
target_link_libraries(datacache_duckdb PUBLIC datacache datacache_http DuckDB::DuckDB)
