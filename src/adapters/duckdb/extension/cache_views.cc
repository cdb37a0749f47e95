// The table functions that show what the cache holds and has done.
#include <algorithm>

#include "adapters/common/origin_record.h"
#include "adapters/duckdb/extension/cached_files.h"
#include "adapters/duckdb/extension/database_cache.h"
#include "adapters/duckdb/extension/features.h"
#include "adapters/duckdb/extension/row_function.h"

namespace datacache::internal {
namespace {

using duckdb::LogicalType;
using duckdb::Value;

std::vector<Row> StatsRows(duckdb::ClientContext& context, const Row& /*arguments*/) {
  const DatabaseCache::State state = DatabaseCache::Of(*context.db)->state();
  const Metrics metrics = state.setup ? state.setup->cache->metrics() : Metrics();
  const DiskStats disk = state.setup ? metrics.block_cache.disks.at(0) : DiskStats();
  const ReadCounters& reads = metrics.scan.reads;
  Row row{TextValue(state.directory.native())};
  for (const uint64_t number :
       {disk.capacity_bytes, disk.used_bytes, state.memory_bytes,
        metrics.page_cache.used_bytes + metrics.block_cache.memory_tier.used_bytes +
            metrics.result_cache.used_bytes + metrics.scan.pending_fill_bytes,
        reads.read_bytes, reads.cache_read_bytes, reads.source_read_bytes, reads.uncacheable_bytes,
        reads.no_room_bytes, metrics.block_cache.hit_count, metrics.block_cache.miss_count,
        metrics.result_cache.whole_hit_count,
        metrics.result_cache.whole_lookup_count - metrics.result_cache.whole_hit_count}) {
    row.push_back(Value::UBIGINT(number));
  }
  row.push_back(TextValue(disk.state == DiskState::kHealthy ? state.why_off : disk.last_error));
  duckdb::vector<Value> warnings;
  for (const std::string& line : state.warnings) warnings.push_back(TextValue(line));
  row.push_back(Value::LIST(LogicalType::VARCHAR, std::move(warnings)));
  return {row};
}

std::vector<Row> FileRows(duckdb::ClientContext& context, const Row& /*arguments*/) {
  std::vector<FileSelection> files =
      ListCached(context, *DatabaseCache::Of(*context.db)->RequireSetup()->cache);
  std::ranges::sort(files, {}, [](const FileSelection& file) {
    return std::tie(file.file.name, file.file.mtime_ns);
  });
  std::vector<Row> rows;
  for (const FileSelection& file : files) {
    const FileId& id = file.file;
    if (OriginRecord::IsRecord(id)) continue;
    rows.push_back({TextValue(id.name), Value::UBIGINT(id.size_bytes),
                    Value::UBIGINT(CachedBytesIn(file)),
                    id.mtime_ns != 0 ? Value::TIMESTAMP(duckdb::timestamp_t(id.mtime_ns / 1000))
                                     : Value(LogicalType::TIMESTAMP),
                    TextValue(id.etag)});
  }
  return rows;
}

std::vector<Row> SizeCurveRows(duckdb::ClientContext& context, const Row& /*arguments*/) {
  const SizeCurve curve =
      DatabaseCache::Of(*context.db)->RequireSetup()->cache->block_cache().size_curve();
  std::vector<Row> rows;
  rows.reserve(curve.points.size());
  for (const SizeCurve::Point& point : curve.points)
    rows.push_back({Value::UBIGINT(point.capacity_bytes), Value::DOUBLE(point.hit_ratio)});
  return rows;
}

}  // namespace

void AddCacheViews(duckdb::ExtensionLoader& loader) {
  std::vector<Column> stats{{"directory", LogicalType::VARCHAR}};
  for (const char* const name :
       {"size_bytes", "used_bytes", "memory_size_bytes", "memory_used_bytes", "read_bytes",
        "hit_bytes", "fetched_bytes", "uncacheable_bytes", "no_room_bytes", "hit_count",
        "miss_count", "result_hit_count", "result_miss_count"}) {
    stats.push_back({name, LogicalType::UBIGINT});
  }
  stats.push_back({"error", LogicalType::VARCHAR});
  stats.push_back({"warnings", LogicalType::LIST(LogicalType::VARCHAR)});
  loader.RegisterFunction(RowFunction("datacache_stats", {}, stats, StatsRows));
  loader.RegisterFunction(RowFunction("datacache_files", {},
                                      {{"file", LogicalType::VARCHAR},
                                       {"size_bytes", LogicalType::UBIGINT},
                                       {"cached_bytes", LogicalType::UBIGINT},
                                       {"last_modified", LogicalType::TIMESTAMP},
                                       {"etag", LogicalType::VARCHAR}},
                                      FileRows));
  loader.RegisterFunction(RowFunction(
      "datacache_size_curve", {},
      {{"size_bytes", LogicalType::UBIGINT}, {"hit_ratio", LogicalType::DOUBLE}}, SizeCurveRows));
}

}  // namespace datacache::internal
