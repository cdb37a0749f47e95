# adapters/common is here because several adapters need it. The core itself does not call it.
datacache_add_library(datacache
  adapters/common/freshness_rules.cc
  adapters/common/origin_record.cc
  base/hash.cc
  base/os/fork_guard.cc
  base/os/heap.cc
  base/os/log.cc
  base/os/memory.cc
  base/os/memory_limit.cc
  base/os/threads.cc
  base/status.cc
  base/sync/asymmetric_fence.cc
  base/sync/read_mostly_mutex.cc
  base/sync/thread_index.cc
  base/text.cc
  base/unicode.cc
  block/block_cache.cc
  block/block_store.cc
  block/catalog/catalog_file.cc
  block/catalog/catalog_writer.cc
  block/catalog/recovery.cc
  block/directory_tools.cc
  block/disk/block_io.cc
  block/disk/block_writer.cc
  block/disk/disk.cc
  block/disk/disk_monitor.cc
  block/disk/disk_saver.cc
  block/disk/load_monitor.cc
  block/disk/locked_directory.cc
  block/disk/metadata_copy.cc
  block/disk/metadata_files.cc
  block/disk/slice_reader.cc
  block/disk/space_reclaimer.cc
  block/disk/survey.cc
  block/format/catalog_format.cc
  block/format/catalog_scan.cc
  block/format/file_names.cc
  block/format/metadata_format.cc
  block/guest/block_window.cc
  block/guest/guest_reader.cc
  block/guest/guest_file.cc
  block/guest/reporter.cc
  block/index/block.cc
  block/index/block_admitter.cc
  block/index/block_table.cc
  block/index/catalog_space.cc
  block/index/data_space.cc
  block/index/dirty_records.cc
  block/index/disk_index.cc
  block/index/evictor.cc
  block/index/extent_allocator.cc
  block/index/file_opener.cc
  block/index/file_table.cc
  block/index/queue_set.cc
  block/index/record_collector.cc
  block/index/restorer.cc
  block/index/ttl_schedule.cc
  block/invalidation/invalidation_journal.cc
  block/invalidation/invalidator.cc
  block/invalidation/open_files.cc
  block/invalidation/peer_fence.cc
  block/membership/control_page.cc
  block/membership/membership.cc
  block/membership/shared_directory.cc
  block/membership/shared_settings.cc
  block/membership/shared_storage.cc
  block/memory/memory_tier.cc
  block/memory/range_memory.cc
  block/memory/range_table.cc
  block/memory_fills.cc
  block/metadata/metadata_store.cc
  block/metadata/table_ttl_store.cc
  block/owner/block_service.cc
  block/owner/claim_table.cc
  block/owner/invalidation_log.cc
  block/owner/owner.cc
  block/owner/owner_server.cc
  block/protocol/messages.cc
  block/quota/disk_quotas.cc
  block/role/owner_link.cc
  block/role/role.cc
  block/set/block_options.cc
  block/set/disk_requests.cc
  block/set/disk_set.cc
  block/set/listing.cc
  block/set/local_disks.cc
  block/sharing/sharing.cc
  block/state_names.cc
  cluster/cluster_core.cc
  cluster/group_hotspots.cc
  cluster/member_set.cc
  cluster/owner_history.cc
  cluster/peer.cc
  cluster/peer_link.cc
  facade/caches.cc
  facade/cluster.cc
  facade/data_cache.cc
  facade/options_in_force.cc
  facade/peer_service.cc
  facade/periodic_tasks.cc
  facade/usage_reports.cc
  io/memory_storage.cc
  io/posix_directory.cc
  io/posix_file.cc
  io/posix_storage.cc
  io/ring_pool.cc
  io/transfer.cc
  io/unix_socket.cc
  metrics/profile_text.cc
  metrics/prometheus_text.cc
  metrics/prometheus_writer.cc
  metrics/vars_text.cc
  model/call_context.cc
  model/live_options.cc
  model/source.cc
  page/hazard_pointers.cc
  page/invalidation_sequence.cc
  page/page_cache.cc
  page/page_entry.cc
  page/page_groups.cc
  page/page_index.cc
  page/page_loader.cc
  page/page_order.cc
  page/page_reclaimer.cc
  page/page_store.cc
  page/page_table.cc
  policy/eviction_history.cc
  policy/eviction_order.cc
  policy/generations.cc
  policy/hit_density_order.cc
  policy/replay.cc
  policy/reuse_model.cc
  policy/simulated_cache.cc
  policy/size_estimator.cc
  policy/slru.cc
  result/admission.cc
  result/dependency_set.cc
  result/normalize_sql.cc
  result/partition_plan.cc
  result/pending_result.cc
  result/result_cache.cc
  result/result_routing.cc
  result/result_store.cc
  result/result_table.cc
  result/result_tags.cc
  result/result_transfer.cc
  result/stored_result.cc
  scan/accounting/file_account.cc
  scan/accounting/query_context.cc
  scan/accounting/read_reporter.cc
  scan/background_reads.cc
  scan/cached_file.cc
  scan/fetch/block_loader.cc
  scan/fetch/fetcher.cc
  scan/fetch/parallel_calls.cc
  scan/fetch/peer_reader.cc
  scan/fetch/source_caller.cc
  scan/fetch/source_speed.cc
  scan/file_reader.cc
  scan/fill/fill_queue.cc
  scan/fill/fill_rules.cc
  scan/fill/in_flight_table.cc
  scan/index_pages.cc
  scan/live_scan_options.cc
  scan/pinned_read.cc
  scan/read_through.cc
  scan/scan_core.cc
  scan/slow_disk_bypass.cc
  scan/write_through.cc
  settings/apply_settings.cc
  settings/disk_settings.cc
  settings/error_wording.cc
  settings/near_miss.cc
  settings/setting_values.cc
  settings/settings_file.cc
  settings/settings_table.cc
  settings/validation.cc
  settings/warnings.cc
  warmup/file_warmer.cc
  warmup/hot_list.cc
  warmup/hotspot_tracker.cc
  warmup/job_progress.cc
  warmup/peer_listing.cc
  warmup/top_reads.cc
  warmup/url_list.cc
  warmup/warm_up_jobs.cc
  warmup/warm_up_run.cc
)
list(TRANSFORM datacache_abseil_parts PREPEND absl:: OUTPUT_VARIABLE abseil_targets)
target_link_libraries(datacache PRIVATE ${abseil_targets} datacache::liburing Threads::Threads)

find_path(DATACACHE_XXHASH_INCLUDE_DIR xxhash.h)
datacache_require(DATACACHE_XXHASH_INCLUDE_DIR xxHash libxxhash-dev)
target_include_directories(datacache SYSTEM PRIVATE ${DATACACHE_XXHASH_INCLUDE_DIR})

# glibc has iconv, but a prefix such as conda's hides its header with that of GNU libiconv.
find_library(DATACACHE_ICONV iconv)
if(DATACACHE_ICONV)
  target_link_libraries(datacache PRIVATE ${DATACACHE_ICONV})
endif()

include(DatacacheJson)
target_include_directories(datacache SYSTEM PRIVATE ${DATACACHE_JSON_INCLUDE_DIR})

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  target_sources(datacache PRIVATE base/hash_avx2.cc base/hash_avx512.cc)
  target_compile_definitions(datacache PRIVATE DATACACHE_X86_KERNELS)
  # In every build these are optimized and not sanitized, or the tests would mostly be hashing.
  # GCC 12 warns of its own AVX-512 header.
  # They prefetch far ahead, since bytes from a device are in no cache of this core.
  set(kernel_flags -O2 -fno-sanitize=all -DXXH_PREFETCH_DIST=4096
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  set_source_files_properties(base/hash_avx2.cc base/hash_avx512.cc PROPERTIES
    SKIP_PRECOMPILE_HEADERS ON)
  set_source_files_properties(base/hash_avx2.cc PROPERTIES COMPILE_OPTIONS "-mavx2;${kernel_flags}")
  set_source_files_properties(base/hash_avx512.cc PROPERTIES
    COMPILE_OPTIONS "-mavx512f;${kernel_flags}")
endif()

if(DATACACHE_WITH_HTTP)
  add_subdirectory(adapters/http)
endif()
if(DATACACHE_WITH_DUCKDB OR DATACACHE_BUILD_DUCKDB_EXTENSION)
  add_subdirectory(adapters/duckdb)
endif()
if(DATACACHE_WITH_ARROW)
  add_subdirectory(adapters/arrow)
endif()
if(DATACACHE_WITH_ADMIN)
  add_subdirectory(adapters/admin)
endif()
if(DATACACHE_WITH_GRPC)
  add_subdirectory(adapters/grpc)
endif()
if(DATACACHE_BUILD_CLI)
  add_subdirectory(cli)
endif()
