// The routes that change something.
#include <nlohmann/json.hpp>

#include <algorithm>

#include "adapters/admin/json_views.h"
#include "adapters/admin/routes.h"

namespace datacache::internal {
namespace {

std::string Done(const Status& status) {
  ThrowUnlessOk(status);
  return OutcomeJson(status);
}

uint64_t SizeOf(const Parameters& parameters, const std::string& name) {
  const Result<uint64_t> bytes = ParseSize(parameters.RequiredText(name));
  ThrowUnlessOk(bytes.status());
  return *bytes;
}

BlockFilter FilterOfClear(const Parameters& given) {
  given.AllowOnly({"op", "sync", "value", "table", "partition"});
  if (given.Text("value")) {
    given.AllowOnly({"op", "sync", "value"});
    return {.file_name = given.RequiredText("value")};
  }
  if (given.Text("partition"))
    return {given.RequiredText("table"), given.RequiredText("partition")};
  return {given.Text("table") ? given.RequiredText("table") : ""};
}

Status Drop(DataCache& cache, const BlockFilter& filter, ClearMode mode) {
  if (!filter.file_name.empty()) return cache.Invalidate(filter.file_name);
  if (!filter.partition.empty()) return cache.InvalidatePartition(filter.table, filter.partition);
  return filter.table.empty() ? cache.Clear(mode) : cache.InvalidateTable(filter.table);
}

// The answer says how much the request matched, so that a misspelled name shows.
std::string ClearAndReport(DataCache& cache, const Parameters& given) {
  const BlockFilter filter = FilterOfClear(given);
  const ClearMode mode =
      given.Choice("sync", {"false", "true"}) == 1 ? ClearMode::kSync : ClearMode::kAsync;
  const std::map<std::string, uint64_t> matched = cache.table_bytes(filter);
  ThrowUnlessOk(Drop(cache, filter, mode));
  uint64_t matched_bytes = 0;
  for (const auto& [table, bytes] : matched) matched_bytes += bytes;
  return JsonText({{"status", "OK"},
                   {"msg", matched.empty() ? "no cached block matched" : ""},
                   {"matched_bytes", matched_bytes},
                   {"table_bytes", matched}});
}

Status Resize(DataCache& cache, const Parameters& given) {
  given.AllowOnly({"op", "capacity", "path"});
  if (!given.Text("path")) return cache.Set("datacache_disk_size", given.RequiredText("capacity"));
  const std::filesystem::path path = given.RequiredText("path");
  const std::vector<DiskOptions> disks = cache.block_cache().options().disks;
  for (size_t i = 0; i < disks.size(); ++i) {
    if ((disks[i].path / "").lexically_normal() == (path / "").lexically_normal()) {
      return cache.block_cache().SetCapacity(i, SizeOf(given, "capacity"));
    }
  }
  return {StatusCode::kNotFound, path.native() + " is not one of the cache's disks"};
}

}  // namespace

std::string ChangeFileCache(const RouteCall& call) {
  call.parameters.RequiredText("op");
  const bool clears = call.parameters.Choice("op", {"clear", "reset"}) == 0;
  return clears ? ClearAndReport(call.cache, call.parameters)
                : Done(Resize(call.cache, call.parameters));
}

std::string ChangeSettings(const RouteCall& call) {
  if (call.parameters.all().empty())
    throw RouteError(StatusCode::kInvalidArgument, "give one or more name=value");
  return Done(call.cache.Set(call.parameters.all()));
}

std::string ChangeTtl(const RouteCall& call) {
  const Parameters& given = call.parameters;
  given.AllowOnly({"table", "file_cache_ttl_seconds"});
  return Done(call.cache.block_cache().SetTableTtl(
      given.RequiredText("table"),
      std::chrono::seconds(given.RequiredNumber("file_cache_ttl_seconds"))));
}

std::string ChangeMembers(const RouteCall& call) {
  call.parameters.AllowOnly({});
  std::vector<Node> members;
  if (call.body.size() > 16 << 20)
    throw RouteError(StatusCode::kInvalidArgument, "the list of members may have at most 16 MiB");
  try {
    const nlohmann::json list = nlohmann::json::parse(call.body);
    for (const nlohmann::json& entry : list.get_ref<const nlohmann::json::array_t&>()) {
      Node& node = members.emplace_back(
          Node{entry.at("id"), entry.at("address"), 1, entry.value("group", "")});
      if (!entry.contains("weight")) continue;
      const nlohmann::json& weight = entry["weight"];
      if (!weight.is_number_unsigned() || weight.get<uint64_t>() > UINT32_MAX)
        throw std::out_of_range("weight");
      weight.get_to(node.weight);
    }
  } catch (const std::exception&) {
    throw RouteError(
        StatusCode::kInvalidArgument,
        R"(the body must be like [{"id": "a", "address": "host:9070", "weight": 1, "group": ""}])");
  }
  return Done(call.cache.cluster().SetMembers(std::move(members)));
}

std::string StartJob(const RouteCall& call) {
  const Parameters& given = call.parameters;
  given.AllowOnly({"table", "partition", "name", "period_seconds", "max_bytes_per_second",
                   "from_node", "from_group", "only_own_files", "ttl_seconds",
                   "parallel_file_count"});
  const bool is_from_peers = given.Text("from_node") || given.Text("from_group");
  if (!is_from_peers && !call.options.origin)
    throw RouteError(StatusCode::kUnsupported,
                     "the host has given the admin routes no origin to warm up from");
  WarmUpRequest request{.origin = is_from_peers ? nullptr : call.options.origin,
                        .table = given.Text("table").value_or(""),
                        .partition = given.Text("partition").value_or(""),
                        .name = given.Text("name").value_or(""),
                        .from_node = given.Text("from_node"),
                        .from_group = given.Text("from_group"),
                        .only_own_files = given.Choice("only_own_files", {"false", "true"}) == 1};
  if (const auto seconds = given.Number("period_seconds"))
    request.period = std::chrono::seconds(*seconds);
  if (const auto seconds = given.Number("ttl_seconds"))
    request.ttl = std::chrono::seconds(*seconds);
  if (const auto count = given.Number("parallel_file_count"))
    request.parallel_file_count = static_cast<uint32_t>(std::min<uint64_t>(*count, UINT32_MAX));
  if (given.Text("max_bytes_per_second"))
    request.max_bytes_per_second = SizeOf(given, "max_bytes_per_second");
  if (!call.body.empty()) {
    Result<std::vector<FileSelection>> files = FileListFromText(call.body);
    ThrowUnlessOk(files.status());
    request.files = *std::move(files);
  }
  if (request.files.empty() && ((request.table.empty() && !is_from_peers) || !call.body.empty())) {
    throw RouteError(StatusCode::kInvalidArgument,
                     "give a table, a node or a group, or a body that lists URLs or is a hot list");
  }
  const Result<uint64_t> id = call.cache.StartWarmUp(std::move(request));
  ThrowUnlessOk(id.status());
  return JsonText({{"status", "OK"}, {"id", *id}, {"job", JobJson(call.cache, *id)}});
}

std::string CancelJob(const RouteCall& call) {
  call.parameters.AllowOnly({"id"});
  return Done(call.cache.CancelWarmUp(call.parameters.RequiredNumber("id")));
}

}  // namespace datacache::internal
