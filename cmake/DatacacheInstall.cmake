# Installs the headers, and the files for find_package and pkg-config, all of which can be moved
# afterwards. datacache_add_library installs the libraries.

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/datacache)

install(DIRECTORY include/datacache TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)

write_basic_package_version_file(datacache-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  cmake/datacache-config.cmake
  cmake/DatacacheArrow.cmake
  cmake/DatacacheCurl.cmake
  cmake/DatacacheDependencies.cmake
  cmake/DatacacheGrpc.cmake
  cmake/DatacacheHttplib.cmake
  cmake/DatacacheRequire.cmake
  ${PROJECT_BINARY_DIR}/datacache-config-version.cmake
  DESTINATION ${config_dir})
if(DATACACHE_WITH_DUCKDB)
  install(FILES cmake/FindDuckDB.cmake DESTINATION ${config_dir})
endif()

# The libraries are static, so all that they link is under Requires. DuckDB has no such file, so its
# adapter has none either.
function(datacache_install_pc pc_library pc_requires pc_libs)
  if(NOT TARGET ${pc_library})
    return()
  endif()
  string(REPLACE "_" "-" pc_name ${pc_library})
  file(RELATIVE_PATH pc_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH pc_libdir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
  file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(cmake/datacache.pc.in ${pc_name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${pc_name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

list(TRANSFORM datacache_abseil_parts PREPEND absl_ OUTPUT_VARIABLE abseil_modules)
list(JOIN abseil_modules " " abseil_modules)
datacache_install_pc(datacache "${abseil_modules} liburing" -pthread)
datacache_install_pc(datacache_http "datacache libcurl libcrypto zlib" "")
datacache_install_pc(datacache_arrow "datacache arrow libcrypto" "")
datacache_install_pc(datacache_admin "datacache cpp-httplib" "")
datacache_install_pc(datacache_grpc "datacache grpc++ protobuf" "")
