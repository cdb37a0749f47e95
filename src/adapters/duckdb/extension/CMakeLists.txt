# datacache.duckdb_extension, for exactly one release of DuckDB. It needs only that release's headers,
# and no library at run time but the C and C++ runtimes.
find_path(DuckDB_INCLUDE_DIR duckdb/common/file_system.hpp PATH_SUFFIXES include src/include)
datacache_require(DuckDB_INCLUDE_DIR "DuckDB's C++ headers" "them with cmake/fetch-duckdb")
set(duckdb_version ${DATACACHE_DUCKDB_VERSION})
if(NOT duckdb_version)
  file(GLOB marker ${DuckDB_INCLUDE_DIR}/../version-*)  # which cmake/fetch-duckdb leaves
  string(REGEX MATCH "[0-9.]+$" duckdb_version "${marker}")
endif()
if(NOT duckdb_version)
  message(FATAL_ERROR "Set DATACACHE_DUCKDB_VERSION to the release of ${DuckDB_INCLUDE_DIR}, such as 1.5.5.")
elseif(duckdb_version VERSION_LESS 1.5.3)
  message(WARNING "The extension needs DuckDB 1.5.3 or later, so it is not built for ${duckdb_version}.")
  return()
endif()

find_package(Python3 QUIET COMPONENTS Interpreter)
datacache_require(Python3_FOUND "Python to finish the extension" python3)
find_library(DATACACHE_STATIC_URING liburing.a)
datacache_require(DATACACHE_STATIC_URING "a static liburing" liburing-dev)
find_library(DATACACHE_STATIC_CRYPTO libcrypto.a)
datacache_require(DATACACHE_STATIC_CRYPTO "a static OpenSSL" libssl-dev)

add_library(datacache_extension_body MODULE
  ../../http/url.cc
  ${wrapping_sources}
  body.cc
  cache_plan.cc
  cache_views.cc
  clear_function.cc
  database_cache.cc
  file_versions.cc
  query_function.cc
  query_plan.cc
  query_run.cc
  row_function.cc
  rules_text.cc
  settings.cc
  warm_function.cc
)
datacache_configure_target(datacache_extension_body)
set_target_properties(datacache_extension_body PROPERTIES UNITY_BUILD ON)
# GCC 12 warns of DuckDB's own lru_cache.hpp.
target_compile_options(datacache_extension_body PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
target_include_directories(datacache_extension_body PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_include_directories(datacache_extension_body SYSTEM PRIVATE ${DuckDB_INCLUDE_DIR}
  ${DuckDB_INCLUDE_DIR}/../../third_party/fmt/include)  # from 2.0 on
# The core is named by its file, so that it does not bring the shared liburing along.
target_link_libraries(datacache_extension_body PRIVATE $<TARGET_FILE:datacache> ${abseil_targets}
  ${DATACACHE_STATIC_URING} ${DATACACHE_STATIC_CRYPTO} Threads::Threads ${CMAKE_DL_LIBS})
add_dependencies(datacache_extension_body datacache)
target_link_options(datacache_extension_body PRIVATE LINKER:--as-needed LINKER:--gc-sections
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/body.map $<$<CONFIG:Release>:-s>)

add_library(datacache_extension_loader MODULE loader.cc)
datacache_configure_target(datacache_extension_loader)
target_include_directories(datacache_extension_loader PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(datacache_extension_loader PRIVATE DATACACHE_DUCKDB_VERSION="${duckdb_version}")
target_link_libraries(datacache_extension_loader PRIVATE ${CMAKE_DL_LIBS})

set(extension ${PROJECT_BINARY_DIR}/datacache.duckdb_extension)
add_custom_command(OUTPUT ${extension}
  COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/pack.py
    $<TARGET_FILE:datacache_extension_loader> $<TARGET_FILE:datacache_extension_body> ${extension}
    ${PROJECT_VERSION} ${duckdb_version} ${CMAKE_SYSTEM_PROCESSOR}
  DEPENDS pack.py datacache_extension_loader datacache_extension_body)
add_custom_target(datacache_extension ALL DEPENDS ${extension})
