cmake_minimum_required(VERSION 3.22)
project(host CXX)

find_package(datacache REQUIRED)
add_library(plugin SHARED plugin.cc)
target_link_libraries(plugin PRIVATE datacache::datacache)
target_link_options(plugin PRIVATE LINKER:--no-undefined LINKER:-z,text)

add_executable(loader loader.cc)
target_link_libraries(loader PRIVATE ${CMAKE_DL_LIBS})
