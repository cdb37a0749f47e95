# A host's project, which tests/package/check builds against an installed datacache.
cmake_minimum_required(VERSION 3.22)
project(host CXX)

find_package(datacache REQUIRED)
add_executable(host ${EXAMPLES}/minimal.cc)
target_link_libraries(host PRIVATE datacache::datacache)

if(WITH_HTTP)
  find_package(datacache REQUIRED COMPONENTS http)
  add_executable(http_host http_host.cc)
  target_link_libraries(http_host PRIVATE datacache::http)
endif()
