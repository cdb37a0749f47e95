# Arrow's own S3 client and scanner, against a real server. The server takes seconds to start, so all
# the cases run in one process.
add_executable(arrow_test file_test.cc freshness_test.cc lake.cc local_test.cc scan_test.cc
  streak_test.cc threads_test.cc version_test.cc write_test.cc)
datacache_configure_target(arrow_test)
target_compile_options(arrow_test PRIVATE -O0)
target_link_libraries(arrow_test PRIVATE datacache_test_support example_arrow_support GTest::gtest_main)
add_test(NAME RealArrow.all COMMAND arrow_test)
set_tests_properties(RealArrow.all PROPERTIES TIMEOUT 600)

# Arrow is not built for ThreadSanitizer, which cannot see one of its futures pass a result to another
# thread. So only the suites without futures run there, and that leaves out the scanner.
if(DATACACHE_SANITIZE MATCHES thread)
  set_tests_properties(RealArrow.all PROPERTIES ENVIRONMENT
    "TSAN_OPTIONS=ignore_noninstrumented_modules=1;GTEST_FILTER=ArrowThreads.*:ArrowVersions.*:ArrowLocal.*")
else()
  add_test(NAME Example.ArrowScanIsWarmAfterARestart
    COMMAND example_arrow_scan ${CMAKE_CURRENT_BINARY_DIR}/example --small)
endif()
