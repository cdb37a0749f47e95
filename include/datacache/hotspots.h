// What is read most. Counts are kept for the last seven days, by UTC, and through restarts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/file_id.h"
#include "datacache/status.h"

namespace datacache {

enum class HotspotLevel { kTable, kPartition, kFile };
enum class HotspotPeriod { kToday, kYesterday, kWeek };

struct HotspotQuery {
  HotspotLevel level = HotspotLevel::kTable;
  HotspotPeriod period = HotspotPeriod::kToday;
  size_t max_count = 20;
};

// Memory is bounded, so what was not among the most read all along is counted too low.
struct Hotspot {
  std::string table{};
  std::string partition{};
  FileId file{};  // at the level of files: the version that was read last
  uint64_t read_bytes = 0;
  uint64_t read_count = 0;
  uint64_t cached_bytes = 0;  // in the BlockCache now
};

// A hot list as JSON, for a warm-up elsewhere or later. Bytes of a name that are not UTF-8 become
// U+FFFD. A text of over 64 MiB, or about 300,000 files, is refused.
std::string HotListToJson(std::span<const FileSelection> files);
Result<std::vector<FileSelection>> HotListFromJson(std::string_view json);

}  // namespace datacache
