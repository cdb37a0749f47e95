// The tables, partitions and files that are read most. Reads are counted for each of the last seven
// days, by UTC, and the counts survive restarts.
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
  // If set, only this table, or its partitions or files. A Peer's Hotspots may ignore it.
  std::string table{};
};

// Only a bounded number of entries is tracked. The counts of an entry that was not among the most
// read the whole time can therefore be too low.
struct Hotspot {
  std::string table{};
  std::string partition{};
  FileId file{};  // only for HotspotLevel::kFile: the version that was read last
  uint64_t read_bytes = 0;
  uint64_t read_count = 0;
  uint64_t cached_bytes = 0;  // in the BlockCache now
};

// Write and read a list of files as JSON, for a warm-up on another node or at a later time. Bytes
// of a name that are not UTF-8 are written as U+FFFD. A text of over 64 MiB, or with more than
// about 300,000 files, is not read.
std::string HotListToJson(std::span<const FileSelection> files);
Result<std::vector<FileSelection>> HotListFromJson(std::string_view json);

// Reads either a hot list or a text with one URL on each line, of up to 64 MiB. Blank lines and
// lines that begin with # are skipped.
Result<std::vector<FileSelection>> FileListFromText(std::string_view text);

}  // namespace datacache
