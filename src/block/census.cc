#include "block/census.h"

#include <algorithm>

#include "base/byte_codec.h"
#include "base/text.h"
#include "model/file_version.h"

namespace datacache::internal {
namespace {

template <typename Visit>
void ForEachEntry(const DiskSet& disks, const FileId& id, Visit visit) {
  for (size_t i = 0; i < disks.size(); ++i) {
    if (!disks[i].IsReadable()) continue;
    const auto index = disks[i].index().Lock();
    const FileTable& files = index->files();
    if (const FileEntry* const file = files.Find(id, KeyOf(id, files.hasher()))) visit(*file);
  }
}

// Moves the cursor to the next key on any disk, and gives that key's files. False at the end.
bool NextListed(const DiskSet& disks, std::optional<FileKey>& cursor, const FileQuery& query,
                std::vector<FileSelection>& found) {
  std::optional<FileKey> least;
  for (size_t i = 0; i < disks.size(); ++i) {
    std::optional<FileKey> next = cursor;
    const auto index = disks[i].index().LockAfterOthers();
    const std::vector<FileEntry*> files = index->files().NextFiles(next);
    if (files.empty() || (least && *least < *next)) continue;
    if (least != next) found.clear();
    least = next;
    for (const FileEntry* const file : files) {
      if (!file->IsLive() || file->is_draft || file->blocks.empty()) continue;
      const LabelGroup& group = *file->group;
      const bool is_wanted =
          query.table.empty() || (group.table == query.table &&
                                  (query.partition.empty() || group.partition == query.partition));
      const auto is_same = [file](const FileSelection& other) {
        return SameVersion(other.file, file->id);
      };
      if (is_wanted && std::none_of(found.begin(), found.end(), is_same)) {
        found.push_back({file->id, {}, group.table, group.partition});
      }
    }
  }
  cursor = least;
  return least.has_value();
}

}  // namespace

uint64_t CachedBytesOf(const DiskSet& disks, const FileId& id) {
  uint64_t bytes = 0;
  ForEachEntry(disks, id, [&](const FileEntry& file) { bytes += file.cached_bytes; });
  return bytes;
}

uint64_t CachedBytesOf(const DiskSet& disks, std::string_view table,
                       std::optional<std::string_view> partition) {
  uint64_t bytes = 0;
  for (size_t i = 0; i < disks.size(); ++i) {
    if (disks[i].IsReadable())
      bytes += disks[i].index().Lock()->files().CachedBytesOf(table, partition);
  }
  return bytes;
}

std::vector<FileRange> CachedRangesOf(const DiskSet& disks, const FileId& id) {
  std::vector<Extent> blocks;
  uint64_t block_bytes = 0;
  ForEachEntry(disks, id, [&](const FileEntry& file) {
    block_bytes = file.block_bytes;
    for (const Block* const block : file.blocks) blocks.push_back({block->id, 1});
  });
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
      file.file.immutable =
          file.file.mtime_ns == 0 && file.file.etag.empty();  // or it would not be here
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
