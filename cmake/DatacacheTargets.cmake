# Settings that every target of this project shares. They are set per target, so that a host that
# builds us as a subproject keeps its own flags.

function(datacache_configure_target target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wconversion -Wsign-conversion -Wshadow -Wnon-virtual-dtor
    -Wold-style-cast -Woverloaded-virtual -Wimplicit-fallthrough
    $<$<BOOL:${DATACACHE_WERROR}>:-Werror>
    $<$<CXX_COMPILER_ID:Clang>:-Wthread-safety>
    # Clang finds a deprecated call inside libstdc++ 12's own stable_sort.
    $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>)
  # In a unity build, each folder is one unit with its subfolders.
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    string(REPLACE "${CMAKE_CURRENT_SOURCE_DIR}/" "" folder "${folder}")
    string(REGEX REPLACE "/.*" "" folder "${folder}")
    string(MAKE_C_IDENTIFIER "in_${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  if(DATACACHE_PRECOMPILE_HEADERS)
    target_precompile_headers(${target} PRIVATE <algorithm> <atomic> <chrono> <condition_variable>
      <deque> <filesystem> <functional> <future> <map> <memory> <optional> <random> <set> <span>
      <stop_token> <string> <thread> <vector> <absl/container/btree_map.h>
      <absl/container/flat_hash_map.h> <absl/container/flat_hash_set.h>
      <absl/container/inlined_vector.h>)
    if(NOT target STREQUAL "datacache")
      target_precompile_headers(${target} PRIVATE <gtest/gtest.h>)
    endif()
  endif()
  if(DATACACHE_BUILD_FUZZERS)
    target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
  endif()
  if(DATACACHE_SANITIZE)
    target_compile_options(${target} PRIVATE
      -fsanitize=${DATACACHE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    target_link_options(${target} PUBLIC -fsanitize=${DATACACHE_SANITIZE})
  endif()
endfunction()

# datacache_add_library(NAME source...) makes the static library datacache::NAME. Each is installed
# as an export of its own, so that a host needs only the dependencies of the ones it links.
function(datacache_add_library name)
  set(target datacache_${name})
  if(name STREQUAL "datacache")
    set(target datacache)
  endif()
  add_library(${target} STATIC ${ARGN})
  add_library(datacache::${name} ALIAS ${target})
  datacache_configure_target(${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  target_include_directories(${target}
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${PROJECT_SOURCE_DIR}/src)
  # Every part needs the headers of abseil, for its lock annotations. This target has only headers.
  target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:absl::cleanup>)
  if(DATACACHE_INSTALL)
    install(TARGETS ${target} EXPORT ${target}-targets)
    install(EXPORT ${target}-targets NAMESPACE datacache:: FILE ${name}-targets.cmake
      DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/datacache)
  endif()
endfunction()
