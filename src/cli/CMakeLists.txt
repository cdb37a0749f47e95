find_path(DATACACHE_CLI11_INCLUDE_DIR CLI/CLI.hpp)
datacache_require(DATACACHE_CLI11_INCLUDE_DIR CLI11 libcli11-dev)

add_executable(datacache_cli
  check_config.cc
  configuration.cc
  directory_commands.cc
  input.cc
  main.cc
  output.cc
  range_splitter.cc
  replay.cc
  trace_file.cc
  warm.cc
)
datacache_configure_target(datacache_cli)
set_target_properties(datacache_cli PROPERTIES OUTPUT_NAME datacache RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Parsing arguments needs no speed, and CLI11 takes long to optimize.
set_source_files_properties(main.cc PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(datacache_cli PRIVATE DATACACHE_VERSION="${PROJECT_VERSION}")
target_include_directories(datacache_cli PRIVATE ..)
target_include_directories(datacache_cli SYSTEM PRIVATE ${DATACACHE_CLI11_INCLUDE_DIR} ${DATACACHE_JSON_INCLUDE_DIR})
target_link_libraries(datacache_cli PRIVATE datacache::http absl::base)
if(DATACACHE_WITH_GRPC AND DATACACHE_WITH_ADMIN)
  target_sources(datacache_cli PRIVATE serve.cc)
  target_compile_definitions(datacache_cli PRIVATE DATACACHE_CLI_SERVES)
  target_link_libraries(datacache_cli PRIVATE datacache::admin datacache::grpc)
endif()
if(DATACACHE_INSTALL)
  install(TARGETS datacache_cli)
endif()
