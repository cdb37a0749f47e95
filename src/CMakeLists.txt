datacache_add_library(datacache
  base/call_context.cc
  base/source.cc
  base/status.cc
)
target_link_libraries(datacache PRIVATE
  absl::btree absl::cleanup absl::flat_hash_map absl::flat_hash_set absl::function_ref
  absl::inlined_vector absl::strings datacache::liburing Threads::Threads)

if(DATACACHE_WITH_HTTP)
  add_subdirectory(adapters/http)
endif()
if(DATACACHE_WITH_DUCKDB)
  add_subdirectory(adapters/duckdb)
endif()
