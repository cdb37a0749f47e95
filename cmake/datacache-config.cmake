# find_package(datacache) gives datacache::datacache.
# find_package(datacache COMPONENTS http duckdb) adds the adapters, if they were built.

include(CMakeFindDependencyMacro)
include("${CMAKE_CURRENT_LIST_DIR}/DatacacheDependencies.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/datacache-targets.cmake")

set(_datacache_dir "${CMAKE_CURRENT_LIST_DIR}")
set(_datacache_wanted "")
foreach(_datacache_component IN LISTS datacache_FIND_COMPONENTS)
  if(EXISTS "${_datacache_dir}/${_datacache_component}-targets.cmake")
    list(APPEND _datacache_wanted ${_datacache_component})
    set(datacache_${_datacache_component}_FOUND TRUE)
  elseif(datacache_FIND_REQUIRED_${_datacache_component})
    set(datacache_FOUND FALSE)
    set(datacache_NOT_FOUND_MESSAGE
      "this installation of datacache was built without '${_datacache_component}'")
    return()
  endif()
endforeach()

if("http" IN_LIST _datacache_wanted OR "duckdb" IN_LIST _datacache_wanted)
  find_dependency(CURL)
  find_dependency(OpenSSL COMPONENTS Crypto)
  include("${_datacache_dir}/http-targets.cmake")
endif()
if("duckdb" IN_LIST _datacache_wanted)
  list(PREPEND CMAKE_MODULE_PATH "${_datacache_dir}")
  find_dependency(DuckDB)
  list(POP_FRONT CMAKE_MODULE_PATH)
  include("${_datacache_dir}/duckdb-targets.cmake")
endif()
