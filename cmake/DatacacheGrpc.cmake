# Defines datacache::grpcpp: the host's own gRPC if it has one, else the system's. Debian's CMake
# package for gRPC insists on the plugins of every language, so this asks pkg-config.

if(NOT TARGET datacache::grpcpp)
  if(TARGET gRPC::grpc++ AND TARGET protobuf::libprotobuf)
    set(_datacache_grpc gRPC::grpc++ protobuf::libprotobuf)
  else()
    find_package(PkgConfig QUIET)
    datacache_require(PKG_CONFIG_FOUND pkg-config pkg-config)
    pkg_check_modules(DATACACHE_GRPC QUIET IMPORTED_TARGET GLOBAL grpc++ protobuf)
    datacache_require(DATACACHE_GRPC_FOUND gRPC "libgrpc++-dev and libprotobuf-dev")
    set(_datacache_grpc PkgConfig::DATACACHE_GRPC)
  endif()
  add_library(datacache::grpcpp INTERFACE IMPORTED GLOBAL)
  target_link_libraries(datacache::grpcpp INTERFACE ${_datacache_grpc})
endif()
