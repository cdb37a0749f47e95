# Defines datacache::httplib. Debian ships cpp-httplib as a compiled library whose header depends on
# the flags that it was built with, so they must come from pkg-config.

if(NOT TARGET datacache::httplib)
  find_package(PkgConfig QUIET)
  datacache_require(PKG_CONFIG_FOUND pkg-config pkg-config)
  pkg_check_modules(DATACACHE_HTTPLIB QUIET IMPORTED_TARGET GLOBAL cpp-httplib)
  datacache_require(DATACACHE_HTTPLIB_FOUND cpp-httplib
    "libcpp-httplib-dev, libssl-dev, zlib1g-dev and libbrotli-dev")
  add_library(datacache::httplib INTERFACE IMPORTED GLOBAL)
  target_link_libraries(datacache::httplib INTERFACE PkgConfig::DATACACHE_HTTPLIB)
endif()
