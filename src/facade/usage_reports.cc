#include "facade/usage_reports.h"

namespace datacache::internal {

std::vector<Hotspot> UsageReports::Hotspots(const HotspotQuery& query) const {
  BlockStore& blocks = scan_.blocks();
  scan_.ReportReads();
  std::vector<Hotspot> top = tracker_->Top(query);
  for (Hotspot& hotspot : top) {
    std::optional<std::string> partition;
    if (query.level == HotspotLevel::kPartition) partition = hotspot.partition;
    hotspot.cached_bytes = query.level == HotspotLevel::kFile
                               ? blocks.AskOr(GetFileBytes{hotspot.file})
                               : blocks.AskOr(GetTableBytes{hotspot.table, partition});
  }
  return top;
}

std::vector<FileSelection> UsageReports::HotList(HotspotPeriod period, size_t max_count) const {
  std::vector<FileSelection> files;
  for (const Hotspot& hotspot : Hotspots({HotspotLevel::kFile, period, max_count})) {
    files.push_back({hotspot.file, scan_.blocks().AskOr(GetFileRanges{hotspot.file}), hotspot.table,
                     hotspot.partition});
  }
  return files;
}

std::map<std::string, uint64_t> UsageReports::TableBytes(const BlockFilter& filter) const {
  return scan_.blocks().AskOr(GetBytesByTable{filter.file_name, filter.table, filter.partition});
}

}  // namespace datacache::internal
