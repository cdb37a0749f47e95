include(DatacacheGrpc)
find_program(DATACACHE_PROTOC protoc)
datacache_require(DATACACHE_PROTOC protoc protobuf-compiler)
find_program(DATACACHE_GRPC_PLUGIN grpc_cpp_plugin)
datacache_require(DATACACHE_GRPC_PLUGIN "gRPC's plugin for protoc" protobuf-compiler-grpc)

# The proto's path is part of its identity in a process, so it carries our name.
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
configure_file(peer.proto ${generated}/datacache/peer.proto COPYONLY)
add_custom_command(
  OUTPUT ${generated}/datacache/peer.pb.cc ${generated}/datacache/peer.pb.h
         ${generated}/datacache/peer.grpc.pb.cc ${generated}/datacache/peer.grpc.pb.h
  COMMAND ${DATACACHE_PROTOC} -I${generated} --cpp_out=${generated} --grpc_out=${generated}
          --plugin=protoc-gen-grpc=${DATACACHE_GRPC_PLUGIN} datacache/peer.proto
  DEPENDS ${generated}/datacache/peer.proto
  VERBATIM)

datacache_add_library(grpc
  grpc_client.cc
  grpc_server.cc
  messages.cc
  tls_files.cc
  ${generated}/datacache/peer.pb.cc
  ${generated}/datacache/peer.grpc.pb.cc
)
set_source_files_properties(${generated}/datacache/peer.pb.cc ${generated}/datacache/peer.grpc.pb.cc
  PROPERTIES COMPILE_OPTIONS -w)
target_include_directories(datacache_grpc SYSTEM PRIVATE ${generated})
target_link_libraries(datacache_grpc PUBLIC datacache PRIVATE datacache::grpcpp)
