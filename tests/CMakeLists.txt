find_package(GTest CONFIG QUIET)
datacache_require(GTest_FOUND GoogleTest libgtest-dev)

find_package(Python3 QUIET COMPONENTS Interpreter)
datacache_require(Python3_FOUND "Python for its tests" python3)

add_subdirectory(support)
include(GoogleTest)

# Makes one test program of the remaining arguments, and a CTest test of each case in it.
function(datacache_add_test_of library name)
  add_executable(${name} ${ARGN})
  datacache_configure_target(${name})
  target_compile_options(${name} PRIVATE -O0)  # test bodies take far longer to optimize than to run
  target_link_libraries(${name} PRIVATE ${library} GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
    PROPERTIES TIMEOUT 240)
endfunction()

# The same, with the library's insides and the tests' helpers in reach.
function(datacache_add_test name)
  datacache_add_test_of(datacache_test_support ${name} ${ARGN})
endfunction()

# Each folder of the core has its tests in a folder of the same name, at any depth.
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/src/*)
list(REMOVE_ITEM folders CMakeLists.txt adapters cli)
list(TRANSFORM folders APPEND "/*.cc")
file(GLOB_RECURSE core_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${folders})
datacache_add_test(core_test ${core_tests})
target_compile_definitions(core_test PRIVATE DATACACHE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

if(NOT DATACACHE_SANITIZE)  # a sanitizer has its own operator new
  datacache_add_test(allocation_test allocation/no_memory_test.cc allocation/operator_new.cc
    allocation/warm_read_test.cc)
endif()

if(NOT DATACACHE_SANITIZE AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  datacache_add_test(contention_test contention/shared_writes_test.cc contention/write_tracer.cc)
  target_link_libraries(contention_test PRIVATE ${CMAKE_DL_LIBS})
endif()

if(NOT DATACACHE_SANITIZE)  # a sanitizer must be the first library that is loaded
  add_library(jitter MODULE jitter/jitter.cc)
  datacache_configure_target(jitter)
  target_link_libraries(jitter PRIVATE ${CMAKE_DL_LIBS})
endif()

add_subdirectory(crash)
add_subdirectory(programs)
add_subdirectory(sharing)
if(DATACACHE_BUILD_FUZZERS)
  add_subdirectory(fuzz)
endif()
if(DATACACHE_WITH_HTTP)
  add_subdirectory(adapters)
endif()

if(DATACACHE_WITH_DUCKDB)
  add_subdirectory(duckdb)
endif()

add_subdirectory(compatibility)
if(DATACACHE_WITH_ADMIN AND DATACACHE_WITH_ARROW AND DATACACHE_WITH_DUCKDB AND DATACACHE_WITH_GRPC
    AND NOT DATACACHE_SANITIZE)
  add_subdirectory(docs)
endif()

# The ways that compile the library again take too long here; .ci/run has them. An absolute
# directory would have these install into the system.
if(DATACACHE_INSTALL AND PROJECT_IS_TOP_LEVEL AND NOT DATACACHE_SANITIZE AND NOT CMAKE_CONFIGURATION_TYPES
    AND NOT ";${CMAKE_INSTALL_BINDIR};${CMAKE_INSTALL_DOCDIR};${CMAKE_INSTALL_INCLUDEDIR};${CMAKE_INSTALL_LIBDIR}" MATCHES ";/")
  foreach(way moved pkg-config shared-objects tarball deb)
    add_test(NAME Package.${way}
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/check ${way} ${PROJECT_BINARY_DIR})
    set_tests_properties(Package.${way} PROPERTIES ENVIRONMENT CXX=${CMAKE_CXX_COMPILER}
      RESOURCE_LOCK install_manifest SKIP_RETURN_CODE 77)
  endforeach()
endif()
# Neither DuckDB nor cpp-httplib is built for ThreadSanitizer, and the example uses their threads.
if(TARGET example_duckdb_scan AND NOT DATACACHE_SANITIZE MATCHES thread)
  add_test(NAME Example.DuckDbScanIsWarmAfterARestart
    COMMAND example_duckdb_scan ${CMAKE_CURRENT_BINARY_DIR}/example --small)
  add_test(NAME Example.DashboardComputesOnlyWhatChanged
    COMMAND example_dashboard ${CMAKE_CURRENT_BINARY_DIR}/example)
  add_subdirectory(soak)
endif()
if(TARGET example_arrow_scan)
  add_subdirectory(arrow)
endif()
if(TARGET example_scale_out)
  add_test(NAME Example.ANewNodeTakesItsBytesFromPeers
    COMMAND example_scale_out ${CMAKE_CURRENT_BINARY_DIR}/example --small)
endif()
