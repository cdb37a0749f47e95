# A host that can do without us, and without our HTTP adapter.
cmake_minimum_required(VERSION 3.22)
project(host CXX)

find_package(datacache QUIET OPTIONAL_COMPONENTS http)
if(NOT datacache_FOUND)
  message(STATUS "No cache: ${datacache_NOT_FOUND_MESSAGE}")
elseif(NOT datacache_http_FOUND AND NOT TARGET datacache::http)
  message(STATUS "A cache without HTTP")
endif()
