find_program(DATACACHE_NGINX nginx PATHS /usr/sbin)
datacache_require(DATACACHE_NGINX "nginx for its tests" nginx-light)
find_program(DATACACHE_OPENSSL openssl)
datacache_require(DATACACHE_OPENSSL "openssl for its tests" openssl)

datacache_add_test(adapter_test
  common/freshness_rules_test.cc
  common/one_at_a_time_test.cc
  http/faults_test.cc
  http/long_ranges_test.cc
  http/nginx_test.cc
  http/object_version_test.cc
  http/url_test.cc
  support/nginx.cc
  support/program.cc
  support/scripted_server.cc
)
target_link_libraries(adapter_test PRIVATE datacache::http)
target_compile_definitions(adapter_test PRIVATE
  DATACACHE_NGINX="${DATACACHE_NGINX}" DATACACHE_OPENSSL="${DATACACHE_OPENSSL}")

if(DATACACHE_WITH_DUCKDB)
  target_sources(adapter_test PRIVATE duckdb/duckdb_test.cc duckdb/results_test.cc)
  target_link_libraries(adapter_test PRIVATE datacache::duckdb)
endif()

if(DATACACHE_WITH_ADMIN)
  target_sources(adapter_test PRIVATE admin/admin_test.cc)
  target_include_directories(adapter_test SYSTEM PRIVATE ${DATACACHE_JSON_INCLUDE_DIR})
  target_link_libraries(adapter_test PRIVATE datacache::admin)
endif()

if(DATACACHE_WITH_GRPC)
  target_sources(adapter_test PRIVATE grpc/transport_test.cc)
  target_link_libraries(adapter_test PRIVATE datacache::grpc)
  if(DATACACHE_BUILD_CLI AND DATACACHE_WITH_ADMIN)
    target_sources(adapter_test PRIVATE grpc/processes_test.cc)
    target_compile_definitions(adapter_test PRIVATE DATACACHE_CLI="$<TARGET_FILE:datacache_cli>")
    add_dependencies(adapter_test datacache_cli)
  endif()
endif()
