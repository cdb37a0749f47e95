find_package(GTest CONFIG QUIET)
datacache_require(GTest_FOUND GoogleTest libgtest-dev)
include(GoogleTest)

add_library(datacache_test_support STATIC
  support/bytes.cc
  support/temp_dir.cc
)
datacache_configure_target(datacache_test_support)
target_include_directories(datacache_test_support PUBLIC . ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(datacache_test_support PUBLIC datacache GTest::gtest)

# datacache_add_test(NAME source...) makes one test program, and a CTest test of each case in it.
function(datacache_add_test name)
  add_executable(${name} ${ARGN})
  datacache_configure_target(${name})
  target_link_libraries(${name} PRIVATE datacache_test_support GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
    PROPERTIES TIMEOUT 240)
endfunction()

if(DATACACHE_WITH_HTTP)
  add_subdirectory(adapters)
endif()
