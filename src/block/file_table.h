#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "block/block.h"
#include "model/invalidation.h"

namespace datacache::internal {

using TextHasher = uint64_t (*)(std::string_view);

FileKey KeyOf(const FileId& id, TextHasher hash);

// The files of one disk, by name and by label. An invalidation only marks groups, so it is quick
// however many files it covers; the owner then takes those files out one by one. It owns the
// entries until they are removed. Not thread-safe.
class FileTable {
 public:
  FileTable(uint32_t block_bytes, TextHasher hash, uint64_t first_number)
      : block_bytes_(block_bytes), hash_(hash), next_number_(first_number) {}
  ~FileTable();

  // The live entry for this version. A new one gets the table and partition of `labels`.
  FileEntry& FindOrAdd(const FileId& id, FileKey key, const FileLabels& labels);
  FileEntry* Find(const FileId& id, FileKey key) const;

  // An entry that no id finds until it is named. Its blocks are all full ones.
  FileEntry& AddDraft(FileKey key, const FileLabels& labels);
  void NameDraft(FileEntry& draft, const FileId& id, FileKey key);

  void Relabel(FileEntry& file, std::string_view table, std::string_view partition);
  void Remove(FileEntry& file);

  void Invalidate(const Invalidation& what);
  void Invalidate(FileEntry& file);  // a live one

  // An invalidated file that has not been removed yet, or null.
  FileEntry* NextInvalidated();

  // For a walk in several steps: the files with the next key after `cursor`, which moves there.
  std::vector<FileEntry*> NextFiles(std::optional<FileKey>& cursor) const;

  // Of a table, or of one of its partitions.
  uint64_t CachedBytesOf(std::string_view table, std::optional<std::string_view> partition) const;

  uint32_t block_bytes() const { return block_bytes_; }
  TextHasher hasher() const { return hash_; }

 private:
  using Labels = std::pair<std::string_view, std::string_view>;  // point into the group

  FileEntry& Add(const FileId& id, FileKey key, const FileLabels& labels);
  void Unlist(FileEntry& file);
  void Join(FileEntry& file, std::string_view table, std::string_view partition);
  void Leave(FileEntry& file);

  const uint32_t block_bytes_;
  const TextHasher hash_;
  uint64_t next_number_;
  // Trees, because a hash table of millions would stall every reader when it grows.
  absl::btree_multimap<FileKey, FileEntry*> files_;
  std::map<Labels, std::unique_ptr<LabelGroup>> groups_;
  std::vector<std::unique_ptr<LabelGroup>> dropped_groups_;
};

}  // namespace datacache::internal
