add_library(crash_harness OBJECT killed_processes.cc main.cc simulated_machine.cc)
datacache_configure_target(crash_harness)
target_link_libraries(crash_harness PUBLIC datacache_test_support)

add_executable(crash_test)
datacache_configure_target(crash_test)
target_link_libraries(crash_test PRIVATE crash_harness)
add_test(NAME Crash.SimulatedCrashesBreakNoPromise COMMAND crash_test 1000 0)
add_test(NAME Crash.SimulatedCrashesOnDefaultScanOptionsBreakNoPromise
  COMMAND crash_test --default-scan 500 0)
add_test(NAME Crash.RealKillsBreakNoPromise COMMAND crash_test 0 32)

# Shows that the harness has teeth. It is linked with a copy of one source file in which `text` is
# replaced, which takes the place of the library's own, and must then report `complaint`.
function(datacache_add_mutant name source text replacement complaint)
  set(original ${PROJECT_SOURCE_DIR}/src/${source})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${original})
  set_source_files_properties(${original} TARGET_DIRECTORY datacache
    PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  file(READ ${original} code)
  string(REPLACE "${text}" "${replacement}" mutated "${code}")
  if(mutated STREQUAL code)
    message(FATAL_ERROR "The mutant ${name} no longer applies to ${source}")
  endif()
  file(CONFIGURE OUTPUT ${name}.cc CONTENT "@mutated@" @ONLY)
  add_executable(mutant_${name} ${CMAKE_CURRENT_BINARY_DIR}/${name}.cc)
  datacache_configure_target(mutant_${name})
  target_link_libraries(mutant_${name} PRIVATE crash_harness)
  add_test(NAME Crash.Catches${name} COMMAND mutant_${name} 1000 0)
  set_tests_properties(Crash.Catches${name} PROPERTIES PASS_REGULAR_EXPRESSION "${complaint}")
endfunction()

if(NOT DATACACHE_SANITIZE)
  datacache_add_mutant(UnverifiedChecksums block/disk/block_io.cc
    "return kBadChecksum;" "continue;" "wrong byte")
  datacache_add_mutant(UnsyncedInvalidation block/catalog/catalog_writer.cc
    "return error != 0 ? error : file_.Sync();" "return error;" "wrong byte")
  datacache_add_mutant(IgnoredEpochs block/disk/disk.cc
    "&& !is_stale," "," "wrong byte")
  datacache_add_mutant(UnsyncedData block/disk/disk_saver.cc
    "disk_.options.persistent ? disk_.data.Sync() : 0" "0" "flushed block lost")
endif()
