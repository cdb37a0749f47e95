// The routes that answer in JSON and change nothing.
#include <nlohmann/json.hpp>

#include <algorithm>

#include "adapters/admin/json_views.h"
#include "adapters/admin/routes.h"

namespace datacache::internal {
namespace {

using nlohmann::json;

constexpr size_t kMaxHistoryPoints = 180;

HotspotPeriod PeriodOf(const Parameters& parameters, bool prefers_week) {
  if (prefers_week && !parameters.Text("period")) return HotspotPeriod::kWeek;
  return static_cast<HotspotPeriod>(parameters.Choice("period", {"today", "yesterday", "week"}));
}

json HotspotsJson(const std::vector<Hotspot>& hotspots, HotspotLevel level) {
  json list = json::array();
  for (const Hotspot& hotspot : hotspots) {
    json& entry = list.emplace_back(json{{"table", hotspot.table},
                                         {"read_bytes", hotspot.read_bytes},
                                         {"read_count", hotspot.read_count},
                                         {"cached_bytes", hotspot.cached_bytes}});
    if (level != HotspotLevel::kTable) entry["partition"] = hotspot.partition;
    if (level != HotspotLevel::kFile) continue;
    entry["file"] = hotspot.file.name;
    entry["size_bytes"] = hotspot.file.size_bytes;
  }
  return list;
}

json DisksJson(const BlockCacheStats& stats) {
  json list = json::array();
  for (const DiskStats& disk : stats.disks) {
    json queues = json::object();
    for (size_t i = 0; i < kBlockQueueCount; ++i) {
      queues[std::string(ToString(static_cast<BlockQueue>(i)))] = {
          {"used_bytes", disk.queues[i].used_bytes}, {"share_bytes", disk.queues[i].share_bytes}};
    }
    list.push_back({{"path", disk.path.native()},
                    {"in_memory", disk.in_memory},
                    {"state", ToString(disk.state)},
                    {"last_error", disk.last_error},
                    {"direct_io", disk.direct_io},
                    {"quota_bytes", disk.capacity_bytes},
                    {"capacity_bytes", disk.data_capacity_bytes},
                    {"used_bytes", disk.used_bytes},
                    {"queues", std::move(queues)}});
  }
  return list;
}

// Adds up neighbouring samples, so that a whole day fits in the status page's chart.
json HistoryJson(const std::vector<ReadSample>& samples) {
  json list = json::array();
  const size_t step = samples.size() / kMaxHistoryPoints + 1;
  for (size_t begin = 0; begin < samples.size(); begin += step) {
    ReadSample sum;
    for (size_t i = begin; i < std::min(begin + step, samples.size()); ++i) {
      sum = {samples[i].time, sum.read_bytes + samples[i].read_bytes,
             sum.cache_read_bytes + samples[i].cache_read_bytes};
    }
    list.push_back({{"time", std::chrono::system_clock::to_time_t(sum.time)},
                    {"read_bytes", sum.read_bytes},
                    {"cache_read_bytes", sum.cache_read_bytes}});
  }
  return list;
}

json CurveJson(const SizeCurve& curve) {
  json list = json::array();
  for (const SizeCurve::Point& point : curve.points)
    list.push_back({{"capacity_bytes", point.capacity_bytes}, {"hit_ratio", point.hit_ratio}});
  return list;
}

}  // namespace

std::string ViewStatus(const RouteCall& call) {
  call.parameters.AllowOnly({});
  const Metrics metrics = call.cache.metrics();
  const ReadCounters& reads = metrics.scan.reads;
  const PageCacheStats& pages = metrics.page_cache;
  const ResultCacheStats& results = metrics.result_cache;
  return JsonText({
      {"reads",
       {{"read_bytes", reads.read_bytes},
        {"cache_read_bytes", reads.cache_read_bytes},
        {"source_read_bytes", reads.source_read_bytes}}},
      {"pages",
       {{"used_bytes", pages.used_bytes},
        {"capacity_bytes", pages.capacity_bytes},
        {"hit_count", pages.hit_count},
        {"lookup_count", pages.hit_count + pages.miss_count}}},
      {"results",
       {{"used_bytes", results.used_bytes},
        {"hit_count", results.whole_hit_count + results.piece_hit_count},
        {"lookup_count", results.whole_lookup_count + results.piece_lookup_count}}},
      {"io_engine", metrics.block_cache.io_engine == IoEngine::kIoUring ? "io_uring" : "pread"},
      {"disks", DisksJson(metrics.block_cache)},
      {"memory_tier",
       {{"capacity_bytes", metrics.block_cache.memory_tier.capacity_bytes},
        {"used_bytes", metrics.block_cache.memory_tier.used_bytes},
        {"hit_bytes", metrics.block_cache.memory_tier.hit_bytes}}},
      {"history", HistoryJson(call.cache.read_history())},
      {"size_curve", CurveJson(call.cache.block_cache().size_curve())},
      {"hot_tables", HotspotsJson(call.cache.hotspots({.max_count = 10}), HotspotLevel::kTable)},
      {"jobs", JobsJson(call.cache)},
  });
}

std::string ViewSettings(const RouteCall& call) {
  call.parameters.AllowOnly({});
  json list = json::array();
  for (const Setting& setting : ListSettings(call.cache.options())) {
    list.push_back({{"name", setting.name}, {"value", setting.value}, {"live", setting.is_live}});
  }
  return JsonText(list);
}

std::string ViewTables(const RouteCall& call) {
  call.parameters.AllowOnly({});
  return JsonText({{"table_bytes", call.cache.table_bytes()}});
}

std::string ViewHotspots(const RouteCall& call) {
  const Parameters& given = call.parameters;
  given.AllowOnly({"level", "period", "limit", "group", "table"});
  const HotspotQuery query{
      static_cast<HotspotLevel>(given.Choice("level", {"table", "partition", "file"})),
      PeriodOf(given, false), given.Number("limit").value_or(HotspotQuery().max_count),
      given.Text("table") ? given.RequiredText("table") : ""};
  const std::optional<std::string> group = given.Text("group");
  if (!group) return JsonText(HotspotsJson(call.cache.hotspots(query), query.level));
  const Result<GroupHotspots> merged = call.cache.cluster().HotspotsOf(*group, query);
  ThrowUnlessOk(merged.status());
  return JsonText({{"hotspots", HotspotsJson(merged->hotspots, query.level)},
                   {"missing_nodes", merged->missing_node_ids}});
}

std::string ViewHotList(const RouteCall& call) {
  call.parameters.AllowOnly({"period", "limit"});
  return HotListToJson(call.cache.hot_list(PeriodOf(call.parameters, true),
                                           call.parameters.Number("limit").value_or(SIZE_MAX)));
}

std::string ViewJobs(const RouteCall& call) {
  call.parameters.AllowOnly({"id"});
  const std::optional<uint64_t> id = call.parameters.Number("id");
  return JsonText(id ? JobJson(call.cache, *id) : JobsJson(call.cache));
}

std::string ViewTtls(const RouteCall& call) {
  call.parameters.AllowOnly({});
  json ttls = json::object();
  for (const auto& [table, ttl] : call.cache.block_cache().table_ttls()) ttls[table] = ttl.count();
  return JsonText(ttls);
}

std::string ViewMembers(const RouteCall& call) {
  call.parameters.AllowOnly({});
  std::map<std::string, PeerStats> peers;
  for (const PeerStats& peer : call.cache.cluster().stats().peers) peers[peer.node_id] = peer;
  json list = json::array();
  for (const Node& node : call.cache.cluster().members()) {
    list.push_back({{"id", node.id},
                    {"address", node.address},
                    {"weight", node.weight},
                    {"group", node.group},
                    {"left_alone", peers[node.id].is_left_alone},
                    {"last_error", peers[node.id].last_error}});
  }
  return JsonText(list);
}

std::string OutcomeJson(const Status& status) {
  return JsonText({{"status", Status(status.code(), {}).ToString()}, {"msg", status.message()}});
}

}  // namespace datacache::internal
