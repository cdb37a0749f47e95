// Lists what the disks hold, by file and by label. The disks are asked one after another, so an
// answer is exact only if nothing changes meanwhile.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "block/set/disk_set.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

uint64_t CachedBytesOf(const DiskSet& disks, const FileId& id);
uint64_t CachedBytesOf(const DiskSet& disks, std::string_view table,
                       std::optional<std::string_view> partition);

// The cached bytes of each table, among the files that have this name, table and partition. An
// empty text matches any. It uses the indexes' sums, so its time does not grow with the number of
// files.
std::map<std::string, uint64_t> CachedBytesByTable(const DiskSet& disks, std::string_view file_name,
                                                   std::string_view table,
                                                   std::string_view partition);

std::vector<FileRange> CachedRangesOf(const DiskSet& disks, const FileId& id);

Result<FileListing> ListFiles(const DiskSet& disks, const FileQuery& query);

}  // namespace datacache::internal
