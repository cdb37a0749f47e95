// A hot list as JSON. docs/warm-up.md shows the form.
#include <nlohmann/json.hpp>

#include <algorithm>

#include "base/arithmetic.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "base/unicode.h"
#include "datacache/hotspots.h"

namespace datacache {
namespace {

using internal::InvalidArgument;
using nlohmann::json;

constexpr uint64_t kMaxHotListBytes = 64 * internal::kMiB;
constexpr int64_t kMaxHotListValues = 4'000'000;

// Each ReadValue returns false if the JSON value has the wrong type.
bool ReadValue(const json& value, std::string& out) {
  return value.is_string() && (value.get_to(out), true);
}
bool ReadValue(const json& value, bool& out) {
  return value.is_boolean() && (value.get_to(out), true);
}
bool ReadValue(const json& value, uint64_t& out) {
  return value.is_number_unsigned() && (value.get_to(out), true);
}

// Also accepts a string, because JavaScript and jq would round a number as large as mtime_ns.
bool ReadValue(const json& value, int64_t& out) {
  const json number = value.is_string()
                          ? json::parse(value.get<std::string>().substr(0, 21), nullptr, false)
                          : json();
  const json& given = value.is_string() ? number : value;
  return given.is_number_integer() && (given.get_to(out), true);
}

bool ReadValue(const json& value, std::vector<FileRange>& out) {
  if (!value.is_array()) return false;
  for (const json& pair : value) {
    FileRange& range = out.emplace_back();
    if (!pair.is_array() || pair.size() != 2 || !ReadValue(pair[0], range.offset) ||
        !ReadValue(pair[1], range.length_bytes))
      return false;
  }
  return true;
}

Result<FileSelection> SelectionOf(const json& entry, size_t number) {
  FileSelection selection;
  if (!entry.is_object() || !entry.contains("name"))
    return InvalidArgument("file ", number, " of the hot list has no \"name\"");
  Status status;
  const auto read = [&](const char* key, auto& out, const char* form) {
    if (entry.contains(key) && !ReadValue(entry[key], out)) {
      status = InvalidArgument("\"", key, "\" of file ", number, " of the hot list must be ", form);
    }
  };
  read("name", selection.file.name, "a string");
  read("size_bytes", selection.file.size_bytes, "a whole number, 0 or more");
  read("mtime_ns", selection.file.mtime_ns, "a whole number, or a string of one");
  read("etag", selection.file.etag, "a string");
  read("immutable", selection.file.immutable, "true or false");
  read("table", selection.table, "a string");
  read("partition", selection.partition, "a string");
  read("ranges", selection.ranges, "a list of [offset, length]");
  RETURN_IF_ERROR(status);
  return selection;
}

}  // namespace

std::string HotListToJson(std::span<const FileSelection> files) {
  std::string text = "{\"files\": [";
  for (const FileSelection& selection : files) {
    json ranges = json::array();
    for (const FileRange& range : selection.ranges)
      ranges.push_back({range.offset, range.length_bytes});
    const FileId& file = selection.file;
    const json entry = {{"name", file.name},
                        {"size_bytes", file.size_bytes},
                        {"mtime_ns", std::to_string(file.mtime_ns)},
                        {"etag", file.etag},
                        {"immutable", file.immutable},
                        {"table", selection.table},
                        {"partition", selection.partition},
                        {"ranges", std::move(ranges)}};
    text.append(&selection == files.data() ? "\n" : ",\n")
        .append(entry.dump(-1, ' ', false, json::error_handler_t::replace));
  }
  return text += "\n]}\n";
}

Result<std::vector<FileSelection>> HotListFromJson(std::string_view json_text) {
  if (json_text.size() > kMaxHotListBytes)
    return InvalidArgument("the hot list has over ", kMaxHotListBytes, " bytes; split it");
  const Result<std::string> text = internal::DecodeTextFile(json_text);
  if (!text.ok()) return InvalidArgument("the hot list cannot be read: ", text.status().message());
  // The parser does not recurse, so deep nesting is harmless and only its memory needs a bound. We
  // count the values beforehand, because a parser callback would make nlohmann-json quadratic.
  if (std::ranges::count_if(*text, [](char c) { return c == ',' || c == '[' || c == '{'; }) >
      kMaxHotListValues) {
    return InvalidArgument("the hot list has over ", kMaxHotListValues, " values; split it");
  }
  json list;
  try {
    list = json::parse(*text);
  } catch (const json::exception& error) {
    return InvalidArgument("the hot list is not valid JSON: ", internal::Excerpt(error.what()));
  }
  if (!list.is_object() || !list["files"].is_array())
    return InvalidArgument(R"(a hot list is like {"files": [{"name": "..."}]})");
  std::vector<FileSelection> files;
  for (const json& entry : list["files"]) {
    Result<FileSelection> selection = SelectionOf(entry, files.size() + 1);
    RETURN_IF_ERROR(selection);
    files.push_back(*std::move(selection));
  }
  return files;
}

}  // namespace datacache
