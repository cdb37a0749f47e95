// The types of DataCache::DecideFill, which says whether a scan should store the blocks it misses.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "datacache/options.h"

namespace datacache {

// Describes the scan of one table in one statement. A count that is left at 0 is unknown, and never
// prevents a fill.
struct ScanDescription {
  bool is_select = true;  // false for INSERT ... SELECT, ANALYZE and the like
  std::string table_type = "native";
  uint64_t partition_count = 0;  // of the table
  uint64_t scanned_partition_count = 0;
  uint64_t column_count = 0;  // of the table
  uint64_t scanned_column_count = 0;
  std::optional<FillMode> mode{};  // for this query; if unset, ScanOptions::fill_mode applies
};

// Why a scan fills (the first two) or does not (the others).
enum class FillReason {
  kAlways,         // the mode is FillMode::kAlways
  kSelective,      // no rule is against it
  kNever,          // the mode is FillMode::kNever, or ScanOptions::fill is Fill::kNone
  kNotSelect,      // the statement is not a SELECT
  kAllPartitions,  // it scans every partition of a table that has several
  kAllColumns,     // it scans every column of a table that has several
  kTableType,      // the table's type is not in ScanOptions::fill_table_types
};

struct FillDecision {
  Fill fill = Fill::kNone;  // for ReadOptions::fill
  FillReason reason = FillReason::kNever;

  std::string ToString() const;  // one line for an EXPLAIN
};

}  // namespace datacache
