cmake_minimum_required(VERSION 3.22)
project(host CXX)

find_package(datacache QUIET)
if(NOT datacache_FOUND)
  message(STATUS "Going on without a cache: ${datacache_NOT_FOUND_MESSAGE}")
endif()
