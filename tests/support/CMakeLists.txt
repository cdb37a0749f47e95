find_package(LibLZMA QUIET)
datacache_require(LibLZMA_FOUND liblzma liblzma-dev)

add_library(datacache_test_support STATIC
  bytes.cc
  cache_fixture.cc
  child_process.cc
  cluster_fixture.cc
  sim_storage.cc
  sparse_storage.cc
  temp_dir.cc
  traces.cc
)
datacache_configure_target(datacache_test_support)
target_compile_definitions(datacache_test_support PRIVATE
  DATACACHE_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
target_include_directories(datacache_test_support PUBLIC .. ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(datacache_test_support PUBLIC datacache GTest::gtest PRIVATE LibLZMA::LibLZMA)
