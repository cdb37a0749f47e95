# Where the example, the tests and the benchmarks find DuckDB's extensions and the S3 server. By
# default that is where cmake/fetch-duckdb and cmake/fetch-s3-server put them.

set(DATACACHE_S3_SERVER ${PROJECT_SOURCE_DIR}/build/s3-server/weed CACHE FILEPATH
  "SeaweedFS's weed program")
get_filename_component(datacache_duckdb_extensions "${DuckDB_INCLUDE_DIR}" DIRECTORY)
cmake_path(APPEND datacache_duckdb_extensions extensions)
if(NOT EXISTS ${datacache_duckdb_extensions})
  set(datacache_duckdb_extensions "$ENV{HOME}/.duckdb/extensions")
endif()
