#include "scan/fill/fill_rules.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <string_view>
#include <utility>

#include "base/text.h"

namespace datacache {
namespace {

// An engine's own name for a type of table, and our name for the same type.
constexpr std::pair<std::string_view, std::string_view> kTypeAliases[] = {
    {"olap", "native"},
    {"cloudnative", "native"},
    {"materializedview", "native"},
    {"cloudnativematerializedview", "native"},
    {"delta", "deltalake"},
    {"hms", "hive"}};

// The form in which types are compared. "Delta Lake", "DELTALAKE" and "delta" have the same key,
// and so have "Iceberg" and Doris's "ICEBERG_EXTERNAL_TABLE".
std::string TypeKey(const std::string& type) {
  std::string key = absl::AsciiStrToLower(type);
  std::erase_if(key, [](unsigned char c) { return c < 0x80 && !absl::ascii_isalnum(c); });
  constexpr std::string_view kSuffix = "externaltable";
  if (key.ends_with(kSuffix)) key.resize(key.size() - kSuffix.size());
  for (const auto& [alias, own] : kTypeAliases) {
    if (key == alias) return std::string(own);
  }
  return key;
}

bool ScansAll(uint64_t scanned_count, uint64_t count) {
  return count > 1 && scanned_count >= count;
}

FillReason ReasonFor(const ScanDescription& scan, const ScanOptions& options) {
  const FillMode mode =
      scan.mode.value_or(options.fill == Fill::kNone ? FillMode::kNever : options.fill_mode);
  if (mode == FillMode::kAlways) return FillReason::kAlways;
  if (mode == FillMode::kNever) return FillReason::kNever;
  if (!scan.is_select) return FillReason::kNotSelect;
  if (std::ranges::count(options.fill_table_types, TypeKey(scan.table_type), TypeKey) == 0) {
    return FillReason::kTableType;
  }
  if (ScansAll(scan.scanned_partition_count, scan.partition_count))
    return FillReason::kAllPartitions;
  if (ScansAll(scan.scanned_column_count, scan.column_count)) return FillReason::kAllColumns;
  return FillReason::kSelective;
}

const char* WordsFor(FillReason reason) {
  switch (reason) {
    case FillReason::kAlways:
      return "the mode is always";
    case FillReason::kSelective:
      return "no rule is against it";
    case FillReason::kNever:
      return "the mode is never";
    case FillReason::kNotSelect:
      return "the statement is not a SELECT";
    case FillReason::kAllPartitions:
      return "all partitions are scanned";
    case FillReason::kAllColumns:
      return "all columns are scanned";
    case FillReason::kTableType:
      return "the table's type is not on the list";
  }
  return "unknown reason";
}

}  // namespace

FillDecision internal::DecideFill(const ScanDescription& scan, const ScanOptions& options) {
  const FillReason reason = ReasonFor(scan, options);
  if (reason != FillReason::kAlways && reason != FillReason::kSelective)
    return {Fill::kNone, reason};
  return {options.fill == Fill::kSync ? Fill::kSync : Fill::kAsync, reason};
}

std::string FillDecision::ToString() const {
  return internal::Concat("populate: ", fill == Fill::kNone ? "false" : "true", " (",
                          WordsFor(reason), ")");
}

}  // namespace datacache
