add_executable(example_minimal minimal.cc)
datacache_configure_target(example_minimal)
target_link_libraries(example_minimal PRIVATE datacache::datacache)

if(DATACACHE_WITH_ADMIN)
  add_executable(example_monitored monitored.cc)
  datacache_configure_target(example_monitored)
  target_link_libraries(example_monitored PRIVATE datacache::admin)
endif()

if(DATACACHE_WITH_ARROW OR DATACACHE_WITH_DUCKDB)
  include(DatacacheRealHosts)
  add_library(example_processes STATIC support/new_process.cc support/s3_origin.cc)
  datacache_configure_target(example_processes)
  target_compile_definitions(example_processes PRIVATE EXAMPLE_S3_PROGRAM="${DATACACHE_S3_SERVER}"
    EXAMPLE_S3_SCRIPT="${CMAKE_CURRENT_SOURCE_DIR}/support/s3_origin.py")
  target_include_directories(example_processes PUBLIC .)
endif()

if(DATACACHE_WITH_ARROW)
  find_package(Arrow CONFIG REQUIRED)
  if(NOT TARGET ArrowDataset::arrow_dataset_shared)  # the wheel's package has all its parts
    find_package(ArrowDataset CONFIG REQUIRED)
    find_package(ArrowS3 CONFIG QUIET)  # older releases have S3 in the main library
  endif()
  add_library(example_arrow_support STATIC support/arrow_sales.cc)
  datacache_configure_target(example_arrow_support)
  target_link_libraries(example_arrow_support PUBLIC example_processes datacache::arrow
    ArrowDataset::arrow_dataset_shared $<TARGET_NAME_IF_EXISTS:ArrowS3::arrow_s3_shared>)

  add_executable(example_arrow_scan arrow_scan.cc)
  datacache_configure_target(example_arrow_scan)
  target_link_libraries(example_arrow_scan PRIVATE example_arrow_support)
endif()

if(DATACACHE_WITH_DUCKDB)
  add_library(example_support STATIC support/dashboard.cc support/sales_data.cc support/sql.cc)
  target_compile_definitions(example_support PRIVATE
    EXAMPLE_DUCKDB_EXTENSIONS="${datacache_duckdb_extensions}")
  datacache_configure_target(example_support)
  target_link_libraries(example_support PUBLIC example_processes datacache::duckdb)

  foreach(name dashboard duckdb_scan)
    add_executable(example_${name} ${name}.cc)
    datacache_configure_target(example_${name})
    target_link_libraries(example_${name} PRIVATE example_support)
  endforeach()

  # A web server inside the process, which the default example does without.
  if(DATACACHE_WITH_GRPC OR DATACACHE_BUILD_TESTS OR DATACACHE_BUILD_BENCHMARKS)
    include(DatacacheHttplib)
    target_sources(example_support PRIVATE support/origin.cc)
    target_link_libraries(example_support PRIVATE datacache::httplib)
  endif()

  if(DATACACHE_WITH_GRPC)
    add_executable(example_scale_out scale_out.cc)
    datacache_configure_target(example_scale_out)
    target_link_libraries(example_scale_out PRIVATE example_support datacache::grpc)
  endif()
endif()
