function(datacache_add_host_test name)
  add_executable(${name} ${ARGN})
  datacache_configure_target(${name})
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE datacache::datacache GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 240)
endfunction()

datacache_add_host_test(api_v1_test
  v1/caches_test.cc v1/cluster_test.cc v1/layout_test.cc v1/operations_test.cc v1/scan_test.cc)
if(DATACACHE_WITH_ADMIN AND DATACACHE_WITH_DUCKDB AND DATACACHE_WITH_GRPC)
  target_sources(api_v1_test PRIVATE v1/adapters_test.cc)
  target_link_libraries(api_v1_test PRIVATE datacache::admin datacache::duckdb datacache::grpc)
endif()

datacache_add_host_test(stored_v1_test v1/stored_test.cc)
target_compile_definitions(stored_v1_test PRIVATE STORED_V1="${CMAKE_CURRENT_SOURCE_DIR}/v1/stored")
