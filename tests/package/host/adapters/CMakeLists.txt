cmake_minimum_required(VERSION 3.22)
project(host CXX)

find_package(datacache 1.0 REQUIRED COMPONENTS http admin grpc OPTIONAL_COMPONENTS arrow duckdb)
add_executable(adapters adapters.cc)
target_link_libraries(adapters PRIVATE datacache::http datacache::admin datacache::grpc
  $<TARGET_NAME_IF_EXISTS:datacache::duckdb>)
if(TARGET datacache::arrow)
  target_link_libraries(adapters PRIVATE datacache::arrow)
  target_compile_definitions(adapters PRIVATE HAS_ARROW)
endif()
