#include "block/set/disk_requests.h"

#include "base/return_if_error.h"
#include "base/text.h"
#include "block/set/listing.h"

namespace datacache::internal {

Result<Done> Answer(DiskSet& disks, const FlushDisks& /*request*/) {
  Status first_error;
  for (size_t i = 0; i < disks.size(); ++i) {
    Status flushed = disks[i].Flush();
    if (flushed.ok()) static_cast<void>(disks.metadata().SaveTo(disks[i]));  // an error is logged
    if (first_error.ok()) first_error = std::move(flushed);
  }
  return DoneUnless(first_error);
}

Result<Done> Answer(DiskSet& disks, const SetTableTtl& request) {
  return DoneUnless(disks.table_ttls().Set(request.table, request.ttl));
}

Result<GetTableTtls::Reply> Answer(DiskSet& disks, const GetTableTtls& /*request*/) {
  GetTableTtls::Reply ttls;
  for (const auto& [table, seconds] : disks.table_ttls().Get()) ttls.emplace(table, seconds);
  return ttls;
}

Result<GetDiskStats::Reply> Answer(DiskSet& disks, const GetDiskStats& /*request*/) {
  GetDiskStats::Reply stats;
  for (size_t i = 0; i < disks.size(); ++i) stats.push_back(disks[i].stats());
  return stats;
}

Result<std::string> Answer(DiskSet& disks, const GetStoredHotspots& /*request*/) {
  return disks.metadata().Get(DocumentKind::kHotspots).bytes;
}

Result<uint32_t> Answer(DiskSet& disks, const GetLastInvalidation& request) {
  return disks.peer_fence().LastInvalidationOf(request.file_name,
                                               {request.table, request.partition});
}

Result<FileListing> Answer(DiskSet& disks, const GetFiles& request) {
  return ListFiles(disks, request.query);
}

Result<uint64_t> Answer(DiskSet& disks, const GetFileBytes& request) {
  return CachedBytesOf(disks, request.file);
}

Result<GetFileRanges::Reply> Answer(DiskSet& disks, const GetFileRanges& request) {
  return CachedRangesOf(disks, request.file);
}

Result<uint64_t> Answer(DiskSet& disks, const GetTableBytes& request) {
  return CachedBytesOf(disks, request.table, request.partition);
}

Result<GetBytesByTable::Reply> Answer(DiskSet& disks, const GetBytesByTable& request) {
  return CachedBytesByTable(disks, request.file_name, request.table, request.partition);
}

Result<DirectoryReport> Answer(DiskSet& disks, const SurveyDisk& request) {
  if (request.disk >= disks.size()) return InvalidArgument("there is no disk ", request.disk);
  Result<DirectoryReport> report = disks[request.disk].Survey(request.reads_blocks);
  RETURN_IF_ERROR(report);
  report->table_ttls = *Answer(disks, GetTableTtls());
  return report;
}

}  // namespace datacache::internal
