#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "block/index/block.h"
#include "model/invalidation.h"

namespace datacache::internal {

using TextHasher = uint64_t (*)(std::string_view);

FileKey KeyOf(const FileId& id, TextHasher hash);

// Finds the files of one disk by id and by label, and owns their entries until they are removed. An
// invalidation only marks label groups as dropped, so it is quick however many files it covers.
// BlockTable::Sweep later removes those files one by one. Not thread-safe.
class FileTable {
 public:
  FileTable(uint32_t block_bytes, TextHasher hash, uint64_t first_number)
      : block_bytes_(block_bytes), hash_(hash), next_number_(first_number) {}
  ~FileTable();

  // Returns the live entry for this version of the file. A new entry gets the table and partition
  // of `labels`.
  FileEntry& FindOrAdd(const FileId& id, FileKey key, const FileLabels& labels);
  FileEntry* Find(const FileId& id, FileKey key) const;

  std::vector<FileEntry*> VersionsOf(std::string_view name) const;  // the live ones

  // Adds a draft, which no lookup finds until it is named. All the blocks of a draft are full.
  FileEntry& AddDraft(FileKey key, const FileLabels& labels);
  void NameDraft(FileEntry& draft, FileId id, FileKey key);

  void Relabel(FileEntry& file, std::string_view table, std::string_view partition);
  void Remove(FileEntry& file);

  void Invalidate(const Invalidation& what);
  void Invalidate(FileEntry& file);  // the file must be live

  // Returns an invalidated file that has not been removed yet, or null.
  FileEntry* NextInvalidated();

  // One step of a walk over all files: moves `cursor` to the next key, and returns the files that
  // have it. The table may change between steps.
  std::vector<FileEntry*> NextFiles(std::optional<FileKey>& cursor) const;

  // The first table that has a file and whose name is not before `from`. The empty name stands for
  // the files without a table.
  std::optional<std::string> FirstTableFrom(std::string_view from) const;

  // The cached bytes of a table, or of one of its partitions.
  uint64_t CachedBytesOf(std::string_view table, std::optional<std::string_view> partition) const;

  uint32_t block_bytes() const { return block_bytes_; }
  TextHasher hasher() const { return hash_; }

 private:
  using Labels = std::pair<std::string_view, std::string_view>;  // point into the group

  FileEntry& Add(const FileId& id, FileKey key, const FileLabels& labels);
  void Unlist(FileEntry& file);
  LabelGroup& GroupOf(std::string_view table, std::string_view partition);
  static void Join(FileEntry& file, LabelGroup& group);
  void Leave(FileEntry& file);

  const uint32_t block_bytes_;
  const TextHasher hash_;
  uint64_t next_number_;
  // These are trees, because a hash table with millions of files would stall every reader while it
  // grows.
  absl::btree_multimap<FileKey, FileEntry*> files_;
  std::map<Labels, std::unique_ptr<LabelGroup>> groups_;
  std::vector<std::unique_ptr<LabelGroup>> dropped_groups_;
  // Files that were invalidated one by one. It always exists, so that closing a draft needs no
  // memory.
  LabelGroup dropped_files_{{}, {}, /*dropped=*/true, 0, {}};
};

}  // namespace datacache::internal
