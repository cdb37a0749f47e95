find_package(GTest CONFIG QUIET)
datacache_require(GTest_FOUND GoogleTest libgtest-dev)

add_subdirectory(support)
include(GoogleTest)

# datacache_add_test(NAME source...) makes one test program, and a CTest test of each case in it.
function(datacache_add_test name)
  add_executable(${name} ${ARGN})
  datacache_configure_target(${name})
  target_compile_options(${name} PRIVATE -O0)  # test bodies take far longer to optimize than to run
  target_link_libraries(${name} PRIVATE datacache_test_support GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
    PROPERTIES TIMEOUT 240)
endfunction()

file(GLOB core_tests CONFIGURE_DEPENDS
  base/*.cc io/*.cc policy/*.cc block/*.cc page/*.cc scan/*.cc facade/*.cc)
datacache_add_test(core_test ${core_tests})

add_subdirectory(crash)
if(DATACACHE_WITH_HTTP)
  add_subdirectory(adapters)
endif()
