#include "settings/disk_settings.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cstdlib>
#include <set>

#include "base/os/memory_limit.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "base/unicode.h"
#include "settings/setting_values.h"

namespace datacache::internal {
namespace {

using nlohmann::json;

constexpr std::string_view kDiskListForm = R"(like [{"path":"/mnt/cache","total_size":"50G"}])";
constexpr std::pair<std::string_view, uint32_t QueueShares::*> kShareKeys[] = {
    {"ttl_percent", &QueueShares::ttl_percent},
    {"normal_percent", &QueueShares::normal_percent},
    {"index_percent", &QueueShares::index_percent},
    {"disposable_percent", &QueueShares::disposable_percent}};

Status SetSizeOf(DiskOptions& disk, std::string_view text) {
  const Result<SizeOrPercent> size =
      text == "-1" || AsciiLower(text) == "auto" ? SizeOrPercent() : ParseSizeOrPercent(text);
  RETURN_IF_ERROR(size);
  disk.capacity_bytes = size->bytes;
  disk.capacity_percent = size->percent;
  return {};
}

std::string SizeOf(const DiskOptions& disk) {
  if (disk.capacity_bytes) return FormatBytes(*disk.capacity_bytes);
  return disk.capacity_percent ? FormatPercent(*disk.capacity_percent) : "auto";
}

// Expands a leading ~ as a shell would, so that the cache never makes a directory named "~".
Status ExpandHome(std::filesystem::path& path) {
  const std::string& text = path.native();
  if (!text.starts_with('~')) return {};
  if (text.size() > 1 && text[1] != '/')
    return InvalidArgument("only ~ and ~/ are expanded; write that directory out");
  const char* const home = std::getenv("HOME");  // NOLINT(concurrency-mt-unsafe): only read
  if (home == nullptr || home[0] != '/')
    return InvalidArgument("~ needs HOME to be set to an absolute path; write the directory out");
  path = home + text.substr(1);
  return {};
}

// Whether datacache_disk_size applies to this disk. It does not apply to an in-memory disk that is
// listed beside real disks, because a size that suits them would exhaust the memory.
bool TakesCommonSize(const DiskOptions& disk, const std::vector<DiskOptions>& all) {
  return !disk.in_memory || std::ranges::all_of(all, &DiskOptions::in_memory);
}

// Applies one key of an entry of file_cache_path. As in Doris, the number 0 for total_size or
// query_limit means that there is no limit.
Status SetDiskField(DiskOptions& disk, const std::string& key, const json& value) {
  if (!value.is_string() && !value.is_number())
    return InvalidArgument("it must be a string or a number");
  const std::string given = value.is_string() ? value.get<std::string>() : value.dump();
  const std::string_view text = Trim(given);
  if (key == "path") {
    disk.path = text;
    return value.is_string() ? Status() : InvalidArgument("it must be a string");
  }
  if (key == "total_size") return value == 0 ? Status() : SetSizeOf(disk, text);
  if (key == "storage") {
    disk.in_memory = AsciiLower(text) == "memory";
    return disk.in_memory || AsciiLower(text) == "disk"
               ? Status()
               : InvalidArgument("it must be disk or memory");
  }
  if (key == "query_limit") {
    const Result<uint64_t> bytes = ParseBytes(text);
    if (bytes.ok() && value != 0) disk.max_query_fill_bytes = *bytes;
    return bytes.status();
  }
  for (const auto& [name, share] : kShareKeys) {
    if (key != name) continue;
    const Result<uint64_t> percent = ParseWhole(text, 100, "%");
    if (percent.ok()) disk.shares.*share = static_cast<uint32_t>(*percent);
    return percent.status();
  }
  return InvalidArgument(
      "the keys are path, total_size, storage, query_limit, ttl_percent, normal_percent, "
      "index_percent and disposable_percent");
}

Result<DiskOptions> DiskOf(const json& entry) {
  if (!entry.is_object()) return InvalidArgument("it must be a list of objects, ", kDiskListForm);
  DiskOptions disk;
  size_t share_count = 0;
  for (const auto& [given_key, value] : entry.items()) {
    const std::string key = AsciiLower(given_key);
    if (const Status set = SetDiskField(disk, key, value); !set.ok())
      return InvalidArgument("\"", Excerpt(key), "\": ", set.message());
    share_count += key.ends_with("_percent") ? 1U : 0U;
  }
  if (disk.path.empty()) return InvalidArgument("each disk needs a path, ", kDiskListForm);
  if (share_count != 0 && share_count != std::size(kShareKeys)) {
    return InvalidArgument(
        "give all of ttl_percent, normal_percent, index_percent and disposable_percent, or none");
  }
  RETURN_IF_ERROR(disk.in_memory ? Status() : ExpandHome(disk.path));
  return disk;
}

Result<json> ParseDiskList(std::string_view text) {
  std::set<std::string> keys;  // of the object that is being read
  const auto watch = [&](int depth, json::parse_event_t event, const json& parsed) {
    if (depth > 3) throw std::invalid_argument("it is nested too deeply");
    if (event == json::parse_event_t::object_start) keys.clear();
    if (event == json::parse_event_t::key &&
        !keys.insert(AsciiLower(parsed.get<std::string>())).second) {
      throw std::invalid_argument(Concat(parsed.dump(), " is given twice for one disk"));
    }
    return true;
  };
  try {
    return json::parse(text, watch);
  } catch (const std::exception& error) {
    std::string_view reason = error.what();
    if (reason.starts_with("[json.")) reason.remove_prefix(reason.find(' ') + 1);
    return InvalidArgument("it must be JSON, ", kDiskListForm, " (", Excerpt(reason), ")");
  }
}

}  // namespace

Status SetDiskList(Options& options, std::string_view json_text) {
  const Result<json> list = ParseDiskList(json_text.empty() ? "[]" : json_text);
  RETURN_IF_ERROR(list);
  if (!list->is_array()) return InvalidArgument("it must be a list, ", kDiskListForm);
  std::vector<DiskOptions> disks;
  for (const json& entry : *list) {
    Result<DiskOptions> disk = DiskOf(entry);
    RETURN_IF_ERROR(disk);
    disks.push_back(*std::move(disk));
  }
  options.block_cache.disks = std::move(disks);
  return {};
}

std::string GetDiskList(const Options& options) {
  json list = json::array();
  for (const DiskOptions& disk : options.block_cache.disks) {
    json& entry = list.emplace_back(json::object());
    entry["path"] = ToValidUtf8(disk.path.native());
    if (disk.capacity_bytes || disk.capacity_percent) entry["total_size"] = SizeOf(disk);
    if (disk.in_memory) entry["storage"] = "memory";
    if (disk.max_query_fill_bytes) entry["query_limit"] = FormatBytes(*disk.max_query_fill_bytes);
    if (disk.shares == QueueShares()) continue;
    for (const auto& [name, share] : kShareKeys) entry[std::string(name)] = disk.shares.*share;
  }
  return list.empty() ? "" : list.dump();
}

Status SetDiskPaths(Options& options, std::string_view text) {
  std::vector<DiskOptions> disks;
  while (!text.empty()) {
    const size_t end = std::min(text.find(';'), text.size());
    const std::string_view path = Trim(text.substr(0, end));
    for (const char* const second_path : {",/", ", /", ",~", ", ~"}) {
      if (path.find(second_path) != std::string_view::npos)
        return InvalidArgument("separate directories with ;");
    }
    DiskOptions disk{path};
    RETURN_IF_ERROR(ExpandHome(disk.path));
    if (!path.empty()) disks.push_back(std::move(disk));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  std::vector<DiskOptions>& present = options.block_cache.disks;
  if (std::ranges::equal(disks, present, {}, &DiskOptions::path, &DiskOptions::path)) return {};
  const std::string size = present.empty() ? "" : GetDiskSize(options);
  present = std::move(disks);
  return size.empty() || present.empty() ? Status() : SetDiskSize(options, size);
}

std::string GetDiskPaths(const Options& options) {
  std::string text;
  for (const DiskOptions& disk : options.block_cache.disks)
    text.append(text.empty() ? "" : ";").append(disk.path.native());
  return text;
}

Status SetDiskSize(Options& options, std::string_view text) {
  if (text.empty()) return InvalidArgument("it must be a size, a percent of the volume, or auto");
  DiskOptions sized;
  RETURN_IF_ERROR(SetSizeOf(sized, text));
  BlockCacheOptions& cache = options.block_cache;
  for (DiskOptions& disk : cache.disks) {
    if (!TakesCommonSize(disk, cache.disks)) continue;
    disk.capacity_bytes = sized.capacity_bytes;
    disk.capacity_percent = sized.capacity_percent;
  }
  if (cache.disks.empty()) {
    cache.memory_capacity_bytes =
        sized.capacity_percent
            ? SizeOrPercent{.percent = sized.capacity_percent}.Of(ProcessMemoryLimit())
            : sized.capacity_bytes;
  }
  return {};
}

std::string GetDiskSize(const Options& options) {
  const std::vector<DiskOptions>& disks = options.block_cache.disks;
  if (disks.empty()) return SizeOf({.capacity_bytes = options.block_cache.memory_capacity_bytes});
  std::set<std::string> sizes;
  for (const DiskOptions& disk : disks) {
    if (TakesCommonSize(disk, disks)) sizes.insert(SizeOf(disk));
  }
  return sizes.size() == 1 ? *sizes.begin() : "";
}

}  // namespace datacache::internal
