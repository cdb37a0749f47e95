// What can be asked of a cache's disks as a whole. Each request is a plain value, so that a process
// can answer it from its own disks or send it to the process that owns them.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "block/set/disk_set.h"
#include "datacache/tools.h"

namespace datacache::internal {

// The reply of a request that only succeeds or fails.
struct Done {};

inline Result<Done> DoneUnless(const Status& status) {
  return status.ok() ? Result<Done>(Done()) : status;
}

struct FlushDisks {
  using Reply = Done;
};

struct SetTableTtl {
  using Reply = Done;
  std::string table;
  std::optional<std::chrono::seconds> ttl;
};

struct GetTableTtls {
  using Reply = std::map<std::string, std::chrono::seconds>;
};

struct GetDiskStats {
  using Reply = std::vector<DiskStats>;
};

struct GetStoredHotspots {
  using Reply = std::string;
};

// See PeerFence.
struct GetLastInvalidation {
  using Reply = uint32_t;
  std::string file_name;
  std::string table;
  std::string partition;
};

// listing.h explains the next five.

struct GetFiles {
  using Reply = FileListing;
  FileQuery query;
};

struct GetFileBytes {
  using Reply = uint64_t;
  FileId file;
};

struct GetFileRanges {
  using Reply = std::vector<FileRange>;
  FileId file;
};

struct GetTableBytes {
  using Reply = uint64_t;
  std::string table;
  std::optional<std::string> partition;
};

struct GetBytesByTable {
  using Reply = std::map<std::string, uint64_t>;
  std::string file_name;
  std::string table;
  std::string partition;
};

// What InspectDirectory and VerifyDirectory report of a disk that is in use. A damaged block is
// dropped as it is found.
struct SurveyDisk {
  using Reply = DirectoryReport;
  uint64_t disk;
  bool reads_blocks;
};

Result<Done> Answer(DiskSet& disks, const FlushDisks& request);
Result<Done> Answer(DiskSet& disks, const SetTableTtl& request);
Result<GetTableTtls::Reply> Answer(DiskSet& disks, const GetTableTtls& request);
Result<GetDiskStats::Reply> Answer(DiskSet& disks, const GetDiskStats& request);
Result<std::string> Answer(DiskSet& disks, const GetStoredHotspots& request);
Result<uint32_t> Answer(DiskSet& disks, const GetLastInvalidation& request);
Result<FileListing> Answer(DiskSet& disks, const GetFiles& request);
Result<uint64_t> Answer(DiskSet& disks, const GetFileBytes& request);
Result<GetFileRanges::Reply> Answer(DiskSet& disks, const GetFileRanges& request);
Result<uint64_t> Answer(DiskSet& disks, const GetTableBytes& request);
Result<GetBytesByTable::Reply> Answer(DiskSet& disks, const GetBytesByTable& request);
Result<DirectoryReport> Answer(DiskSet& disks, const SurveyDisk& request);

}  // namespace datacache::internal
