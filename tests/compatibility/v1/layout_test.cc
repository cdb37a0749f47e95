// Fields keep their names and their order, and enumerators their numbers.
#include <datacache/tools.h>

#include "host.h"

namespace datacache::v1 {
namespace {

// `x` is a value of that struct.
#define DATACACHE_FIELDS(Struct, ...) \
  {                                   \
    const Struct x{};                 \
    ExpectFields(x, __VA_ARGS__);     \
  }

TEST(ApiV1, EnumeratorsKeepTheirNumbers) {
  using S = StatusCode;
  ExpectNumberedFromZero({S::kOk, S::kInvalidArgument, S::kNotFound, S::kBusy, S::kSourceChanged,
                          S::kIoError, S::kCancelled, S::kDeadlineExceeded, S::kNoSpace,
                          S::kUnsupported, S::kPermissionDenied, S::kDisabled, S::kNonDeterministic,
                          S::kUnversioned, S::kTooRecent, S::kTooLarge, S::kNeedsRestart});
  ExpectNumberedFromZero({DataKind::kNormal, DataKind::kIndex, DataKind::kDisposable});
  ExpectNumberedFromZero({LogLevel::kInfo, LogLevel::kWarning, LogLevel::kError});
  ExpectNumberedFromZero({EvictionPolicy::kLru, EvictionPolicy::kSlru, EvictionPolicy::kAuto});
  ExpectNumberedFromZero({IoEngine::kAuto, IoEngine::kIoUring, IoEngine::kPread});
  ExpectNumberedFromZero({Fill::kAsync, Fill::kSync, Fill::kNone});
  ExpectNumberedFromZero({FillMode::kAuto, FillMode::kAlways, FillMode::kNever});
  using F = FillReason;
  ExpectNumberedFromZero({F::kAlways, F::kSelective, F::kNever, F::kNotSelect, F::kAllPartitions,
                          F::kAllColumns, F::kTableType});
  ExpectNumberedFromZero({ProfileNames::kStarRocks, ProfileNames::kDoris});
  ExpectNumberedFromZero(
      {WritePurpose::kImport, WritePurpose::kCumulativeCompaction, WritePurpose::kBaseCompaction});
  ExpectNumberedFromZero({ClearMode::kSync, ClearMode::kAsync});
  ExpectNumberedFromZero({DiskState::kHealthy, DiskState::kFull, DiskState::kFailed});
  ExpectNumberedFromZero(
      {BlockQueue::kNormal, BlockQueue::kIndex, BlockQueue::kDisposable, BlockQueue::kTtl});
  ExpectNumberedFromZero({PagePriority::kNormal, PagePriority::kHigh});
  ExpectNumberedFromZero({WhenFull::kReturnUncached, WhenFull::kFail});
  using M = MissReason;
  ExpectNumberedFromZero({M::kNone, M::kUnknownQuery, M::kChanged, M::kExpired, M::kEvicted,
                          M::kCleared, M::kUnversioned, M::kNonDeterministic, M::kDisabled,
                          M::kUnreachable});
  ExpectNumberedFromZero({ResultMode::kNone, ResultMode::kWhole, ResultMode::kPartitions});
  ExpectNumberedFromZero({HotspotLevel::kTable, HotspotLevel::kPartition, HotspotLevel::kFile});
  ExpectNumberedFromZero({HotspotPeriod::kToday, HotspotPeriod::kYesterday, HotspotPeriod::kWeek});
  using W = WarmUpState;
  ExpectNumberedFromZero({W::kPending, W::kRunning, W::kFinished, W::kCancelled, W::kFailed});
}

TEST(ApiV1, OptionsKeepTheirFields) {
  DATACACHE_FIELDS(Options, x.enabled, x.page_cache, x.block_cache, x.result_cache, x.scan,
                   x.logger, x.cluster);
  DATACACHE_FIELDS(QueueShares, x.ttl_percent, x.normal_percent, x.index_percent,
                   x.disposable_percent);
  DATACACHE_FIELDS(DiskOptions, x.path, x.capacity_bytes, x.capacity_percent, x.in_memory, x.shares,
                   x.max_query_fill_bytes);
  DATACACHE_FIELDS(AutoQuotaOptions, x.enabled, x.high_percent, x.safe_percent, x.low_percent,
                   x.interval, x.idle_time, x.min_quota_bytes);
  DATACACHE_FIELDS(EarlyEvictionOptions, x.enabled, x.enter_percent, x.exit_percent);
  DATACACHE_FIELDS(BlockCacheOptions, x.enabled, x.disks, x.block_size_bytes, x.policy,
                   x.persistent, x.direct_io, x.io_engine, x.memory_capacity_bytes,
                   x.protected_percent, x.max_file_count, x.max_inline_count, x.start_empty,
                   x.auto_quota, x.early_eviction, x.estimate_sizes);
  DATACACHE_FIELDS(PageCacheOptions, x.enabled, x.capacity_bytes, x.high_priority_percent,
                   x.memory_tracker);
  DATACACHE_FIELDS(ResultCacheOptions, x.enabled, x.allow_whole_results, x.allow_partition_results,
                   x.use_whole_results, x.use_partition_results, x.settle_time, x.max_row_count,
                   x.max_result_bytes, x.max_partition_count, x.capacity_bytes, x.elasticity_bytes,
                   x.max_query_count, x.idle_expiry);
  DATACACHE_FIELDS(ScanOptions, x.fill, x.max_pending_fill_bytes, x.max_source_request_bytes,
                   x.max_read_ahead_bytes, x.prefetch_threads, x.cache_index_pages, x.fill_mode,
                   x.fill_table_types, x.keep_base_compaction_output, x.io_adaptor);
  DATACACHE_FIELDS(ClusterOptions, x.node_id, x.group, x.connect, x.share_blocks, x.share_results,
                   x.remember_members, x.history_time, x.peer_timeout);
  DATACACHE_FIELDS(Setting, x.name, x.other_names, x.value, x.is_live, x.meaning);
  EXPECT_EQ(DiskOptions(), DiskOptions());
  EXPECT_EQ(QueueShares(), (QueueShares{50, 40, 5, 5}));
}

TEST(ApiV1, ArgumentsKeepTheirFields) {
  DATACACHE_FIELDS(CallContext, x.stop, x.deadline);
  DATACACHE_FIELDS(FileId, x.name, x.size_bytes, x.mtime_ns, x.etag, x.immutable);
  DATACACHE_FIELDS(FileRange, x.offset, x.length_bytes);
  DATACACHE_FIELDS(FileSelection, x.file, x.ranges, x.table, x.partition);
  DATACACHE_FIELDS(ReadRequest, x.offset, x.out);
  DATACACHE_FIELDS(OpenedFile, x.id, x.source);
  DATACACHE_FIELDS(ReadOptions, x.fill, x.kind, x.ttl, x.table, x.partition, x.query);
  DATACACHE_FIELDS(ReadOverrides, x.kind, x.fill);
  DATACACHE_FIELDS(WriteOptions, x.purpose, x.kind, x.ttl, x.table, x.partition, x.query);
  DATACACHE_FIELDS(ScanDescription, x.is_select, x.table_type, x.partition_count,
                   x.scanned_partition_count, x.column_count, x.scanned_column_count, x.mode);
  DATACACHE_FIELDS(FillDecision, x.fill, x.reason);
  DATACACHE_FIELDS(BlockKey, x.file, x.block_id);
  DATACACHE_FIELDS(BlockWriteOptions, x.kind, x.table, x.partition, x.ttl);
  DATACACHE_FIELDS(BlockRead, x.key, x.offset, x.out, x.status);
  DATACACHE_FIELDS(FileQuery, x.table, x.partition, x.after, x.max_count);
  DATACACHE_FIELDS(FileListing, x.files, x.next);
  DATACACHE_FIELDS(PageOptions, x.file_name, x.table, x.partition, x.priority, x.when_full);
  DATACACHE_FIELDS(QueryKey, x.sql, x.database, x.user, x.context);
  DATACACHE_FIELDS(Dependency, x.table, x.partition, x.version, x.updated_at);
  DATACACHE_FIELDS(QueryResult, x.bytes, x.row_count);
  DATACACHE_FIELDS(PartitionSet, x.table, x.partitions);
  DATACACHE_FIELDS(ResultOptions, x.use_whole_results, x.use_partition_results, x.deterministic,
                   x.recheck, x.partition_sets);
  DATACACHE_FIELDS(ResultLookup, x.result, x.reason, x.table, x.partition);
  DATACACHE_FIELDS(TableState, x.version, x.partitions);
  DATACACHE_FIELDS(PartitionPlan::Range, x.begin, x.end);
  DATACACHE_FIELDS(HotspotQuery, x.level, x.period, x.max_count);
  DATACACHE_FIELDS(WarmUpRequest, x.origin, x.files, x.table, x.partition, x.name, x.period,
                   x.max_bytes_per_second, x.parallel_file_count, x.kind, x.ttl, x.from_node,
                   x.from_group, x.only_own_files);
  DATACACHE_FIELDS(Node, x.id, x.address, x.weight, x.group);
  DATACACHE_FIELDS(PeerRead, x.offset, x.out, x.hit, x.age_seconds, x.checksum);
  DATACACHE_FIELDS(PeerResultQuery, x.key, x.dependencies, x.partitions);
  DATACACHE_FIELDS(PeerResults, x.dependencies, x.partition_sets, x.pieces);
  DATACACHE_FIELDS(PeerResults::Piece, x.partition, x.result, x.age, x.checksum);
}

TEST(ApiV1, FiguresKeepTheirFields) {
  DATACACHE_FIELDS(Metrics, x.page_cache, x.block_cache, x.result_cache, x.scan, x.cluster);
  DATACACHE_FIELDS(LatencyHistogram, x.counts, x.total_time);
  DATACACHE_FIELDS(ReadCounters, x.read_bytes, x.cache_read_bytes, x.cache_read_count,
                   x.cache_read_time, x.cache_write_bytes, x.cache_write_count, x.cache_write_time,
                   x.source_read_bytes, x.source_read_count, x.source_read_time,
                   x.source_error_count, x.skipped_fill_count, x.bypassed_bytes, x.peer_read_bytes,
                   x.peer_read_count, x.peer_read_time, x.peer_error_count);
  DATACACHE_FIELDS(ScanStats, x.reads, x.pending_fill_bytes, x.uncacheable_file_count,
                   x.callback_error_count, x.source_errors, x.source_exception_count,
                   x.cache_read_latency, x.source_read_latency, x.peer_read_latency);
  DATACACHE_FIELDS(ReadSample, x.time, x.read_bytes, x.cache_read_bytes);
  DATACACHE_FIELDS(QueueStats, x.share_bytes, x.used_bytes, x.block_count, x.evicted_count,
                   x.evicted_bytes, x.evicted_idle_bytes, x.evicted_over_share_bytes,
                   x.evicted_for_itself_bytes, x.evicted_early_bytes, x.evicted_for_limit_bytes);
  DATACACHE_FIELDS(DiskStats, x.path, x.in_memory, x.state, x.last_error, x.direct_io,
                   x.capacity_bytes, x.data_capacity_bytes, x.used_bytes, x.block_count,
                   x.file_count, x.inline_count, x.read_bytes, x.written_bytes, x.evicted_count,
                   x.corrupt_count, x.io_error_count, x.read_error_count, x.write_error_count,
                   x.no_space_count, x.read_latency, x.write_latency, x.queues);
  DATACACHE_FIELDS(BlockCacheStats, x.disks, x.hit_count, x.miss_count, x.io_engine,
                   x.io_uring_request_count, x.io_uring_batch_count, x.callback_error_count);
  DATACACHE_FIELDS(SizeCurve, x.points, x.use_count, x.distinct_bytes);
  DATACACHE_FIELDS(SizeCurve::Point, x.capacity_bytes, x.hit_ratio);
  DATACACHE_FIELDS(PageCacheStats, x.capacity_bytes, x.used_bytes, x.detached_bytes, x.page_count,
                   x.hit_count, x.miss_count, x.insert_count, x.evicted_count, x.refused_count,
                   x.load_latency);
  DATACACHE_FIELDS(ResultCacheStats, x.query_count, x.versioned_query_count, x.whole_lookup_count,
                   x.whole_hit_count, x.plan_count, x.plan_hit_count, x.piece_lookup_count,
                   x.piece_hit_count, x.refused_count, x.evicted_count, x.used_bytes,
                   x.pending_bytes, x.cached_query_count, x.cached_piece_count, x.refusals,
                   x.compute_latency);
  DATACACHE_FIELDS(Hotspot, x.table, x.partition, x.file, x.read_bytes, x.read_count,
                   x.cached_bytes);
  DATACACHE_FIELDS(WarmUpStatus, x.id, x.name, x.state, x.error, x.run_count, x.file_count,
                   x.done_file_count, x.total_bytes, x.stored_bytes, x.skipped_bytes,
                   x.failed_bytes);
  DATACACHE_FIELDS(GroupHotspots, x.hotspots, x.missing_node_ids);
  DATACACHE_FIELDS(PeerStats, x.node_id, x.is_left_alone, x.last_error, x.call_count,
                   x.error_count);
  DATACACHE_FIELDS(ClusterStats, x.peers, x.served_bytes);
  DATACACHE_FIELDS(DirectoryReport, x.format_version, x.block_size_bytes, x.allocated_bytes,
                   x.file_count, x.block_count, x.queue_bytes, x.table_bytes, x.table_ttls,
                   x.damaged_metadata_count, x.damaged_block_count);
}

}  // namespace
}  // namespace datacache::v1
