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
foreach(name differential forwarding freshness s3 tables urls)
  add_test(NAME RealDuckDb.${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    COMMAND ${DATACACHE_TEST_PYTHON} -B -m unittest --verbose test_${name})
  set_tests_properties(RealDuckDb.${name} PROPERTIES TIMEOUT 600 ENVIRONMENT "${environment}")
endforeach()
