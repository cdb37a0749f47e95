// Which scans are worth storing. DataCache::DecideFill applies the rules.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "datacache/options.h"

namespace datacache {

// One table's scan in one statement. Counts left at 0 are unknown, and rule nothing out.
struct ScanDescription {
  bool is_select = true;  // false for INSERT ... SELECT, ANALYZE and the like
  std::string table_type = "native";
  uint64_t partition_count = 0;  // of the table
  uint64_t scanned_partition_count = 0;
  uint64_t column_count = 0;  // of the table
  uint64_t scanned_column_count = 0;
  std::optional<FillMode> mode{};  // the query's own; unset: ScanOptions::fill_mode
};

enum class FillReason {
  kAlways,
  kSelective,  // no rule is against it
  kNever,
  kNotSelect,
  kAllPartitions,
  kAllColumns,
  kTableType,
};

struct FillDecision {
  Fill fill = Fill::kNone;  // for ReadOptions::fill
  FillReason reason = FillReason::kNever;

  std::string ToString() const;  // one line for an EXPLAIN
};

}  // namespace datacache
