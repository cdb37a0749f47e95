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
  const DiskSet& disks = scan_.blocks().disks();
  std::map<std::string, uint64_t> table_bytes;
  // The disks keep a sum for each table and partition, so this case needs no listing.
  if (!filter.table.empty() && filter.file_name.empty()) {
    std::optional<std::string_view> partition;
    if (!filter.partition.empty()) partition = filter.partition;
    if (const uint64_t bytes = CachedBytesOf(disks, filter.table, partition); bytes > 0)
      table_bytes[filter.table] = bytes;
    return table_bytes;
  }
  FileQuery query{filter.table, filter.partition};
  do {
    Result<FileListing> listing = ListFiles(disks, query);
    if (!listing.ok()) break;
    for (const FileSelection& file : listing->files) {
      if (!filter.file_name.empty() && file.file.name != filter.file_name) continue;
      for (const FileRange& range : file.ranges) table_bytes[file.table] += range.length_bytes;
    }
    query.after = std::move(listing->next);
  } while (!query.after.empty());
  return table_bytes;
}

}  // namespace datacache::internal
