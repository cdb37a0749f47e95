#include "facade/usage_reports.h"

#include "block/listing.h"

namespace datacache::internal {

std::vector<Hotspot> UsageReports::Hotspots(const HotspotQuery& query) const {
  const DiskSet& disks = scan_.blocks().disks();
  scan_.ReportReads();
  std::vector<Hotspot> top = tracker_->Top(query);
  for (Hotspot& hotspot : top) {
    std::optional<std::string_view> partition;
    if (query.level == HotspotLevel::kPartition) partition = hotspot.partition;
    hotspot.cached_bytes = query.level == HotspotLevel::kFile
                               ? CachedBytesOf(disks, hotspot.file)
                               : CachedBytesOf(disks, hotspot.table, partition);
  }
  return top;
}

std::vector<FileSelection> UsageReports::HotList(HotspotPeriod period, size_t max_count) const {
  std::vector<FileSelection> files;
  for (const Hotspot& hotspot : Hotspots({HotspotLevel::kFile, period, max_count})) {
    files.push_back({hotspot.file, CachedRangesOf(scan_.blocks().disks(), hotspot.file),
                     hotspot.table, hotspot.partition});
  }
  return files;
}

std::map<std::string, uint64_t> UsageReports::TableBytes(const BlockFilter& filter) const {
  return CachedBytesByTable(scan_.blocks().disks(), filter.file_name, filter.table,
                            filter.partition);
}

}  // namespace datacache::internal
