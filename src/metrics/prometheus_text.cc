#include <algorithm>

#include "base/arithmetic.h"
#include "metrics/metrics_text.h"
#include "metrics/prometheus_writer.h"

namespace datacache::internal {
namespace {

using Labels = PrometheusWriter::Labels;

Labels With(Labels labels, std::string_view name, std::string_view value) {
  labels.emplace_back(name, value);
  return labels;
}

// Writes a counter for each cause. The `usual` causes are written even while they are 0, because
// Prometheus' rate() would miss the first error of a series that appears with the value 1.
void WriteByCause(PrometheusWriter& out, std::string_view name, std::string_view help,
                  std::map<StatusCode, uint64_t> counts, std::initializer_list<StatusCode> usual) {
  for (const StatusCode code : usual) counts.try_emplace(code);
  for (const auto& [code, count] : counts)
    out.Counter(name, help, count, {{"cause", Status(code, {}).ToString()}});
}

void WriteQueue(PrometheusWriter& out, const DiskStats& disk, BlockQueue which) {
  const QueueStats& queue = disk.queues[static_cast<size_t>(which)];
  const Labels labels = With({{"disk", LabelOf(disk)}}, "queue", ToString(which));
  out.Gauge("queue_share_bytes", "Disk space that a queue may keep when its disk is full.",
            queue.share_bytes, labels);
  out.Gauge("queue_used_bytes", "Disk space of a queue's blocks.", queue.used_bytes, labels);
  out.Gauge("queue_blocks", "Blocks in a queue.", queue.block_count, labels);
  out.Counter("queue_evicted_blocks", "Blocks evicted from a queue.", queue.evicted_count, labels);
  const auto evicted = [&](std::string_view cause, std::string_view for_queue, uint64_t bytes) {
    out.Counter("queue_evicted_bytes",
                "Disk space evicted from a queue, by cause and by the queue that needed it.", bytes,
                With(With(labels, "cause", cause), "for_queue", for_queue));
  };
  for (size_t i = 0; i < kBlockQueueCount; ++i) {
    const auto other = static_cast<BlockQueue>(i);
    if (other == which) continue;
    evicted("idle", ToString(other), queue.evicted_idle_bytes[i]);
    evicted("over_share", ToString(other), queue.evicted_over_share_bytes[i]);
  }
  evicted("itself", ToString(which), queue.evicted_for_itself_bytes);
  evicted("early", "none", queue.evicted_early_bytes);
  evicted("limit", "none", queue.evicted_for_limit_bytes);
}

void WriteDisk(PrometheusWriter& out, const DiskStats& disk, IoEngine engine) {
  const Labels labels = {{"disk", LabelOf(disk)}};
  std::string_view mode = disk.direct_io ? "direct" : "buffered";
  std::string_view engine_name = engine == IoEngine::kIoUring ? "io_uring" : "pread";
  if (disk.in_memory) mode = engine_name = "memory";
  out.Gauge("disk_info", "The I/O mode in use.", 1,
            With(With(labels, "engine", engine_name), "mode", mode));
  for (const DiskState state : {DiskState::kHealthy, DiskState::kFull, DiskState::kFailed}) {
    out.Gauge("disk_state", "1 for the state that a disk is in.", disk.state == state ? 1 : 0,
              With(labels, "state", ToString(state)));
  }
  out.Gauge("disk_quota_bytes", "Limit on a disk's files.", disk.capacity_bytes, labels);
  out.Gauge("disk_capacity_bytes", "The part of the quota that is for blocks.",
            disk.data_capacity_bytes, labels);
  out.Gauge("disk_used_bytes", "Disk space of all blocks.", disk.used_bytes, labels);
  out.Gauge("disk_files", "File versions with a block on a disk.", disk.file_count, labels);
  out.Gauge("disk_inline_files", "Tiny files held in memory.", disk.inline_count, labels);
  out.Counter("disk_read_bytes", "Block data read from a device.", disk.read_bytes, labels);
  out.Counter("disk_written_bytes", "Block data written to a device.", disk.written_bytes, labels);
  out.Histogram("disk_read_duration", "Time of a batch of reads.", disk.read_latency, labels);
  out.Histogram("disk_write_duration", "Time of a batch of writes.", disk.write_latency, labels);
  const std::pair<std::string_view, uint64_t> errors[] = {
      {"read", disk.read_error_count},
      {"write", disk.write_error_count},
      {"no_space", disk.no_space_count},
      {"metadata",
       disk.io_error_count - disk.read_error_count - disk.write_error_count - disk.no_space_count},
      {"corrupt", disk.corrupt_count}};
  for (const auto& [cause, count] : errors)
    out.Counter("disk_errors", "Errors of a disk, by cause.", count, With(labels, "cause", cause));
  for (size_t i = 0; i < kBlockQueueCount; ++i) WriteQueue(out, disk, static_cast<BlockQueue>(i));
}

void WriteBlockCache(PrometheusWriter& out, const BlockCacheStats& blocks, const SizeCurve& curve) {
  out.Counter("block_hits", "Reads of a block, or part of one, that were served.",
              blocks.hit_count);
  out.Counter("block_misses", "Reads of a block, or part of one, that were not served.",
              blocks.miss_count);
  out.Counter("io_uring_requests", "Reads and writes completed by rings.",
              blocks.io_uring_request_count);
  const MemoryTierStats& tier = blocks.memory_tier;
  out.Gauge("memory_tier_capacity_bytes", "Budget of the memory tier.", tier.capacity_bytes);
  out.Gauge("memory_tier_used_bytes", "Memory of the tier's ranges, pinned ones included.",
            tier.used_bytes);
  out.Counter("memory_tier_hit_bytes", "Bytes served by the memory tier.", tier.hit_bytes);
  out.Counter("memory_tier_evictions", "Ranges evicted from the memory tier.", tier.evicted_count);
  uint64_t capacity = 0;
  for (const DiskStats& disk : blocks.disks) {
    WriteDisk(out, disk, blocks.io_engine);
    capacity += disk.data_capacity_bytes;
  }
  for (const auto& [factor, quarters] :
       {std::pair("0.25", 1U), {"0.5", 2U}, {"1", 4U}, {"2", 8U}, {"4", 16U}}) {
    out.Ratio("estimated_hit_ratio",
              "Share of block uses that LRU would hit, at a multiple of the present capacity.",
              curve.HitRatioAt(capacity / 4 * quarters), {{"capacity_factor", factor}});
  }
}

void WriteScans(PrometheusWriter& out, const ScanStats& scan) {
  const ReadCounters& reads = scan.reads;
  out.Counter("read_bytes", "Bytes given to callers.", reads.read_bytes);
  out.Counter("cache_read_bytes", "Bytes served from memory and disk.", reads.cache_read_bytes);
  out.Counter("cache_write_bytes", "Bytes stored.", reads.cache_write_bytes);
  out.Counter("source_read_bytes", "Bytes read from sources.", reads.source_read_bytes);
  out.Counter("source_reads", "Ranges read from sources.", reads.source_read_count);
  out.Counter("skipped_fills", "Ranges read from sources that were not stored whole.",
              reads.skipped_fill_count);
  for (const auto& [cause, bytes] : {std::pair("uncacheable", reads.uncacheable_bytes),
                                     {"no_fill", reads.no_fill_bytes},
                                     {"no_room", reads.no_room_bytes}}) {
    out.Counter("uncached_bytes", "Bytes that were fetched and not stored, by cause.", bytes,
                {{"cause", cause}});
  }
  out.Counter("bypassed_bytes",
              "Cached bytes that were read from a source, because the disk was slower.",
              reads.bypassed_bytes);
  out.Counter("uncacheable_files", "Files opened with no version, or too long a name.",
              scan.uncacheable_file_count);
  out.Gauge("pending_fill_bytes", "Fetched bytes that wait for a disk.", scan.pending_fill_bytes);
  out.Histogram("cache_read_duration", "Time of a read that the cache served whole.",
                scan.cache_read_latency);
  out.Histogram("source_read_duration", "Time of a source call that succeeded.",
                scan.source_read_latency);

  constexpr std::string_view kHelp = "Source calls that failed, by cause.";
  WriteByCause(out, "source_errors", kHelp, scan.source_errors,
               {StatusCode::kIoError, StatusCode::kSourceChanged});
  out.Counter("source_errors", kHelp, scan.source_exception_count, {{"cause", "exception"}});
}

void WritePeers(PrometheusWriter& out, const Metrics& metrics) {
  out.Counter("peer_read_bytes", "Bytes fetched from other nodes.",
              metrics.scan.reads.peer_read_bytes);
  out.Counter("peer_served_bytes", "Bytes served to other nodes.", metrics.cluster.served_bytes);
  out.Histogram("peer_read_duration", "Time of a read from another node.",
                metrics.scan.peer_read_latency);
  for (const PeerStats& peer : metrics.cluster.peers) {
    const Labels labels = {{"node", peer.node_id}};
    out.Counter("peer_calls", "Calls of another node.", peer.call_count, labels);
    out.Counter("peer_errors",
                "Calls of another node that failed, timed out or brought damaged bytes.",
                peer.error_count, labels);
    out.Gauge("peer_left_alone", "1 while this node has backed off from a peer after an error.",
              peer.is_left_alone ? 1 : 0, labels);
  }
}

void WritePageCache(PrometheusWriter& out, const Metrics& metrics) {
  const PageCacheStats& pages = metrics.page_cache;
  out.Gauge("page_capacity_bytes", "Budget of the PageCache.", pages.capacity_bytes);
  out.Gauge("page_used_bytes", "Memory of the cached pages.", pages.used_bytes);
  out.Gauge("page_detached_bytes", "Memory of dropped or refused pages that the host still holds.",
            pages.detached_bytes);
  out.Gauge("pages", "Cached pages.", pages.page_count);
  out.Counter("page_hits", "Page lookups that hit.", pages.hit_count);
  out.Counter("page_misses", "Page lookups that missed.", pages.miss_count);
  out.Counter("page_inserts", "Pages inserted.", pages.insert_count);
  out.Counter("page_evictions", "Pages evicted.", pages.evicted_count);
  out.Counter("page_refusals", "Pages for which there was no room.", pages.refused_count);
  out.Histogram("page_load_duration", "Time of a loader of GetOrLoad.",
                metrics.page_cache.load_latency);
}

void WriteResultCache(PrometheusWriter& out, const Metrics& metrics) {
  const ResultCacheStats& results = metrics.result_cache;
  out.Gauge("result_used_bytes", "Memory of the cached results.", results.used_bytes);
  out.Gauge("result_pending_bytes", "Memory of the results that are being written.",
            results.pending_bytes);
  out.Gauge("result_cached_queries", "Queries with a cached result.", results.cached_query_count);
  out.Gauge("result_cached_pieces", "Cached partition results.", results.cached_piece_count);
  out.Counter("result_queries", "Queries that the ResultCache was told of.", results.query_count);
  out.Counter("result_versioned_queries", "Queries whose dependencies all had versions.",
              results.versioned_query_count);
  const std::tuple<const char*, uint64_t, uint64_t> kinds[] = {
      {"whole", results.whole_lookup_count, results.whole_hit_count},
      {"plan", results.plan_count, results.plan_hit_count},
      {"piece", results.piece_lookup_count, results.piece_hit_count}};
  for (const auto& [kind, lookup_count, hit_count] : kinds) {
    out.Counter("result_lookups", "Lookups of whole results, of plans and of their pieces.",
                lookup_count, {{"kind", kind}});
    out.Counter("result_hits", "Lookups that hit.", hit_count, {{"kind", kind}});
  }
  out.Counter("result_evictions", "Results and pieces evicted.", results.evicted_count);
  WriteByCause(out, "result_refusals", "Results that were not kept, by cause.",
               metrics.result_cache.refusals,
               {StatusCode::kTooLarge, StatusCode::kTooRecent, StatusCode::kUnversioned});
  out.Histogram("result_compute_duration", "Time of a computation of GetOrCompute.",
                metrics.result_cache.compute_latency);
}

}  // namespace

std::string PrometheusTextOf(const Metrics& metrics, std::span<const WarmUpStatus> jobs,
                             const SizeCurve& curve) {
  PrometheusWriter out;
  WriteScans(out, metrics.scan);
  WriteBlockCache(out, metrics.block_cache, curve);
  WritePeers(out, metrics);
  WritePageCache(out, metrics);
  WriteResultCache(out, metrics);
  out.Counter(
      "callback_exceptions",
      "Exceptions from the host that were caught on the cache's threads or from the logger.",
      metrics.scan.callback_error_count + metrics.block_cache.callback_error_count);
  for (const WarmUpState state :
       {WarmUpState::kPending, WarmUpState::kRunning, WarmUpState::kFinished,
        WarmUpState::kCancelled, WarmUpState::kFailed}) {
    out.Gauge("warm_up_jobs", "Open and recent warm-up jobs, by state.",
              static_cast<uint64_t>(std::ranges::count(jobs, state, &WarmUpStatus::state)),
              With({}, "state", ToString(state)));
  }
  return out.Text();
}

}  // namespace datacache::internal
