find_package(benchmark CONFIG QUIET)
datacache_require(benchmark_FOUND google-benchmark libbenchmark-dev)
find_library(DATACACHE_ROCKSDB rocksdb)
datacache_require(DATACACHE_ROCKSDB "RocksDB as a peer" librocksdb-dev)
find_library(DATACACHE_LEVELDB leveldb)
datacache_require(DATACACHE_LEVELDB "LevelDB as a peer" libleveldb-dev)

find_program(DATACACHE_NGINX nginx PATHS /usr/sbin)
datacache_require(DATACACHE_NGINX "nginx as a peer" nginx-light)

# The benchmarks borrow the helpers of the examples and the tests.
if(NOT TARGET example_scale_out OR NOT TARGET example_arrow_scan)
  message(FATAL_ERROR "The benchmarks need the examples, and the adapters for Arrow, DuckDB and gRPC.")
endif()
if(NOT TARGET datacache_test_support)
  find_package(GTest CONFIG QUIET)
  datacache_require(GTest_FOUND GoogleTest libgtest-dev)
  add_subdirectory(../tests/support test_support)
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cc stores/*.cc support/*.cc)
add_executable(datacache_bench ${sources} ../tests/adapters/support/nginx.cc ../tests/adapters/support/program.cc)
datacache_configure_target(datacache_bench)
set_target_properties(datacache_bench PROPERTIES UNITY_BUILD OFF)  # each suite has its own local names
target_compile_definitions(datacache_bench PRIVATE DATACACHE_NGINX="${DATACACHE_NGINX}" DATACACHE_OPENSSL="")
target_include_directories(datacache_bench PRIVATE .)
target_include_directories(datacache_bench SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/src/adapters/grpc/generated)
target_link_libraries(datacache_bench PRIVATE datacache::grpc datacache::grpcpp
  datacache_test_support example_arrow_support example_support benchmark::benchmark
  ${DATACACHE_ROCKSDB} ${DATACACHE_LEVELDB} ${CMAKE_DL_LIBS})
