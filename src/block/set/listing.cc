#include "block/set/listing.h"

#include <algorithm>

#include "base/byte_codec.h"
#include "base/text.h"
#include "model/file_version.h"

namespace datacache::internal {
namespace {

bool IsWanted(const FileSummary& file, const FileQuery& query) {
  if (file.cached_bytes == 0) return false;
  return query.table.empty() || (file.table == query.table &&
                                 (query.partition.empty() || file.partition == query.partition));
}

// Moves the cursor to the next key that any disk has, and gives the wanted files with that key.
// Returns false at the end.
bool NextListed(const DiskSet& disks, std::optional<FileKey>& cursor, const FileQuery& query,
                std::vector<FileSelection>& found) {
  std::optional<FileKey> least;
  for (size_t i = 0; i < disks.size(); ++i) {
    std::optional<FileKey> next = cursor;
    const auto files = disks[i].listing().NextFiles(next);
    if (!files || (least && *least < *next)) continue;
    if (least != next) found.clear();
    least = next;
    for (const FileSummary& file : *files) {
      const auto is_same = [&](const FileSelection& other) {
        return SameVersion(other.file, file.id);
      };
      if (IsWanted(file, query) && std::ranges::none_of(found, is_same))
        found.push_back({file.id, {}, file.table, file.partition});
    }
  }
  cursor = least;
  return least.has_value();
}

}  // namespace

uint64_t CachedBytesOf(const DiskSet& disks, const FileId& id) {
  uint64_t bytes = 0;
  for (size_t i = 0; i < disks.size(); ++i) {
    const auto file = disks[i].IsReadable() ? disks[i].listing().Describe(id) : std::nullopt;
    if (file) bytes += file->cached_bytes;
  }
  return bytes;
}

uint64_t CachedBytesOf(const DiskSet& disks, std::string_view table,
                       std::optional<std::string_view> partition) {
  uint64_t bytes = 0;
  for (size_t i = 0; i < disks.size(); ++i) {
    if (disks[i].IsReadable()) bytes += disks[i].listing().CachedBytesOf(table, partition);
  }
  return bytes;
}

std::map<std::string, uint64_t> CachedBytesByTable(const DiskSet& disks, std::string_view file_name,
                                                   std::string_view table,
                                                   std::string_view partition) {
  std::map<std::string, uint64_t> bytes;
  const FileQuery labels{std::string(table), std::string(partition)};
  for (size_t i = 0; i < disks.size(); ++i) {
    if (!disks[i].IsReadable()) continue;
    const IndexListing listing = disks[i].listing();
    if (!file_name.empty()) {
      for (const FileSummary& file : listing.DescribeVersions(file_name)) {
        if (IsWanted(file, labels)) bytes[file.table] += file.cached_bytes;
      }
    } else if (!table.empty()) {
      bytes[labels.table] +=
          listing.CachedBytesOf(table, partition.empty() ? std::nullopt : std::optional(partition));
    } else {
      for (const std::string& each : listing.Tables())
        bytes[each] += listing.CachedBytesOf(each, std::nullopt);
    }
  }
  std::erase_if(bytes, [](const auto& entry) { return entry.second == 0; });
  return bytes;
}

std::vector<FileRange> CachedRangesOf(const DiskSet& disks, const FileId& id) {
  std::vector<Extent> blocks;
  for (size_t i = 0; i < disks.size(); ++i) {
    if (!disks[i].IsReadable()) continue;
    for (const uint32_t block_id : disks[i].listing().BlockIdsOf(id))
      blocks.push_back({block_id, 1});
  }
  const uint64_t block_bytes = disks.block_bytes();
  std::vector<FileRange> ranges;
  for (const Extent run : MergeExtents(std::move(blocks))) {
    const uint64_t offset = run.start * block_bytes;
    ranges.push_back({offset, std::min(run.count * block_bytes, id.size_bytes - offset)});
  }
  return ranges;
}

Result<FileListing> ListFiles(const DiskSet& disks, const FileQuery& query) {
  std::optional<FileKey> cursor;
  if (!query.after.empty()) {
    ByteReader in(query.after);
    cursor = {in.Next<uint64_t>(), in.Next<uint64_t>()};
    if (!in.ok() || in.has_more()) return InvalidArgument("`after` is not the `next` of a listing");
  }
  FileListing listing;
  for (std::vector<FileSelection> found; NextListed(disks, cursor, query, found); found.clear()) {
    for (FileSelection& file : found) {
      // A file without an mtime or an ETag can be cached only if it was declared immutable.
      file.file.immutable = file.file.mtime_ns == 0 && file.file.etag.empty();
      file.ranges = CachedRangesOf(disks, file.file);
      if (!file.ranges.empty()) listing.files.push_back(std::move(file));
    }
    if (listing.files.size() >= std::max<size_t>(query.max_count, 1)) {
      AppendNumber(listing.next, cursor->name_hash);
      AppendNumber(listing.next, cursor->version_hash);
      break;
    }
  }
  return listing;
}

}  // namespace datacache::internal
