# Installs the headers and the package config. datacache_add_library installs the libraries.

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/datacache)

install(DIRECTORY include/datacache TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)

write_basic_package_version_file(datacache-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  cmake/datacache-config.cmake
  cmake/DatacacheDependencies.cmake
  cmake/DatacacheGrpc.cmake
  cmake/DatacacheHttplib.cmake
  ${PROJECT_BINARY_DIR}/datacache-config-version.cmake
  DESTINATION ${config_dir})
if(DATACACHE_WITH_DUCKDB)
  install(FILES cmake/FindDuckDB.cmake DESTINATION ${config_dir})
endif()
