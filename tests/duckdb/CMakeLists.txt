# DuckDB with its real extensions, in processes of its own, against real servers.
include(DatacacheRealHosts)
set(DATACACHE_TEST_PYTHON ${PROJECT_SOURCE_DIR}/build/python/bin/python CACHE FILEPATH
  "A Python with the packages of tests/duckdb/requirements.txt")

add_executable(duckdb_shell shell.cc)
datacache_configure_target(duckdb_shell)
target_compile_options(duckdb_shell PRIVATE -O0)
target_link_libraries(duckdb_shell PRIVATE datacache::duckdb)

set(environment PROGRAM=$<TARGET_FILE:duckdb_shell> PYTHONPATH=${PROJECT_SOURCE_DIR}/examples/support
  DUCKDB_INCLUDE=${DuckDB_INCLUDE_DIR} DUCKDB_EXTENSIONS=${datacache_duckdb_extensions}
  WEED=${DATACACHE_S3_SERVER})
# DuckDB is not built for ThreadSanitizer, which cannot see how it synchronizes.
if(DATACACHE_SANITIZE MATCHES thread)
  list(APPEND environment DUCKDB_THREADS=1 TSAN_OPTIONS=ignore_noninstrumented_modules=1)
endif()

function(datacache_add_duckdb_tests suite)
  foreach(name IN LISTS ARGN)
    add_test(NAME ${suite}.${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
      COMMAND ${DATACACHE_TEST_PYTHON} -B -m unittest --verbose test_${name})
    set_tests_properties(${suite}.${name} PROPERTIES TIMEOUT 600 ENVIRONMENT "${environment}")
  endforeach()
endfunction()

datacache_add_duckdb_tests(RealDuckDb differential forwarding freshness s3 tables urls)
if(TARGET datacache_extension)
  list(APPEND environment LOADABLE_EXTENSION=${PROJECT_BINARY_DIR}/datacache.duckdb_extension)
  datacache_add_duckdb_tests(Extension differential functions results s3 tables)
endif()
