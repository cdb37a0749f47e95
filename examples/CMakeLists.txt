add_executable(example_minimal minimal.cc)
datacache_configure_target(example_minimal)
target_link_libraries(example_minimal PRIVATE datacache::datacache)

if(DATACACHE_WITH_ADMIN)
  add_executable(example_monitored monitored.cc)
  datacache_configure_target(example_monitored)
  target_link_libraries(example_monitored PRIVATE datacache::admin)
endif()

if(DATACACHE_WITH_DUCKDB)
  include(DatacacheHttplib)
  add_library(example_support STATIC
    support/dashboard.cc support/origin.cc support/sales_data.cc support/sql.cc)
  datacache_configure_target(example_support)
  target_include_directories(example_support PUBLIC .)
  target_link_libraries(example_support PUBLIC datacache::duckdb PRIVATE datacache::httplib)

  foreach(name dashboard duckdb_scan)
    add_executable(example_${name} ${name}.cc)
    datacache_configure_target(example_${name})
    target_link_libraries(example_${name} PRIVATE example_support)
  endforeach()
endif()
