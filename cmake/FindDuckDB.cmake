# Finds DuckDB's shared library and its full C++ headers, and defines DuckDB::DuckDB.
# DuckDB_ROOT may name an installation, or a source tree that was built in build/release.

find_path(DuckDB_INCLUDE_DIR duckdb/common/file_system.hpp PATH_SUFFIXES include src/include)
find_library(DuckDB_LIBRARY duckdb PATH_SUFFIXES lib build/release/src)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(DuckDB
  REQUIRED_VARS DuckDB_LIBRARY DuckDB_INCLUDE_DIR
  REASON_FAILURE_MESSAGE
    "Set DuckDB_ROOT to a DuckDB 1.4 or 1.5 with all its C++ headers, or run cmake/fetch-duckdb.")

if(DuckDB_FOUND AND NOT TARGET DuckDB::DuckDB)
  add_library(DuckDB::DuckDB SHARED IMPORTED GLOBAL)
  set_target_properties(DuckDB::DuckDB PROPERTIES
    IMPORTED_LOCATION "${DuckDB_LIBRARY}"
    IMPORTED_NO_SONAME ON
    INTERFACE_INCLUDE_DIRECTORIES "${DuckDB_INCLUDE_DIR}")
endif()
