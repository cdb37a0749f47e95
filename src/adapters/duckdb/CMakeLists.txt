# The cache in front of DuckDB's own file systems, which the library and the extension both have.
set(wrapping_sources
  caching_file_system.cc
  reads/cached_handle.cc
  reads/cached_reads.cc
  reads/file_opens.cc
  reads/query_files.cc
  reads/query_state.cc
  reads/stream_handle.cc
  wrapped/inner_files.cc
  wrapped/inner_opening.cc
  wrapped/inner_source.cc
  wrapped/known_listings.cc
  wrapping_registry.cc
)

if(DATACACHE_WITH_DUCKDB)
  find_package(DuckDB REQUIRED)
  datacache_add_library(duckdb attach.cc attach_url.cc http_clients.cc http_file_system.cc
    ${wrapping_sources})
  set_target_properties(datacache_duckdb PROPERTIES UNITY_BUILD ON)  # DuckDB's headers take most of the time
  target_link_libraries(datacache_duckdb PUBLIC datacache datacache_http DuckDB::DuckDB)
endif()

if(DATACACHE_BUILD_DUCKDB_EXTENSION)
  list(TRANSFORM wrapping_sources PREPEND ../)
  add_subdirectory(extension)
endif()
