# These see only what a host does.
datacache_add_test_of(datacache::datacache api_v1_test
  v1/caches_test.cc v1/cluster_test.cc v1/layout_test.cc v1/operations_test.cc v1/scan_test.cc)
if(DATACACHE_WITH_ADMIN AND DATACACHE_WITH_DUCKDB AND DATACACHE_WITH_GRPC)
  target_sources(api_v1_test PRIVATE v1/adapters_test.cc)
  target_link_libraries(api_v1_test PRIVATE datacache::admin datacache::duckdb datacache::grpc)
endif()

target_sources(api_v1_test PRIVATE v1.1/scan_test.cc)
if(DATACACHE_WITH_DUCKDB)
  target_sources(api_v1_test PRIVATE v1.1/adapters_test.cc)
  target_link_libraries(api_v1_test PRIVATE datacache::duckdb)
endif()

if(DATACACHE_WITH_ARROW)
  target_sources(api_v1_test PRIVATE v1.1/arrow_test.cc)
  target_link_libraries(api_v1_test PRIVATE datacache::arrow)
endif()

target_sources(api_v1_test PRIVATE v1.1/operations_test.cc)

datacache_add_test_of(datacache::datacache stored_v1_test v1/stored_test.cc)
target_compile_definitions(stored_v1_test PRIVATE STORED_V1="${CMAKE_CURRENT_SOURCE_DIR}/v1/stored")
