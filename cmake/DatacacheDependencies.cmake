# Finds what the core links. The installed package config includes this file too.

find_package(Threads REQUIRED)

set(datacache_abseil_parts btree cleanup flat_hash_map flat_hash_set function_ref inlined_vector strings)
if(NOT TARGET absl::flat_hash_map)
  find_package(absl CONFIG QUIET)
  datacache_require(absl_FOUND abseil libabsl-dev)
endif()

if(NOT TARGET datacache::liburing)
  find_path(DATACACHE_LIBURING_INCLUDE_DIR liburing.h)
  find_library(DATACACHE_LIBURING_LIBRARY uring)
  datacache_require(DATACACHE_LIBURING_INCLUDE_DIR liburing liburing-dev)
  datacache_require(DATACACHE_LIBURING_LIBRARY liburing liburing-dev)
  add_library(datacache::liburing UNKNOWN IMPORTED GLOBAL)
  set_target_properties(datacache::liburing PROPERTIES
    IMPORTED_LOCATION "${DATACACHE_LIBURING_LIBRARY}"
    INTERFACE_INCLUDE_DIRECTORIES "${DATACACHE_LIBURING_INCLUDE_DIR}")
endif()
