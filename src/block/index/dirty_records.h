#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>
#include <cstdint>
#include <optional>
#include <utility>
#include <variant>
#include <vector>
#include "block/index/block.h"

namespace datacache::internal {

// Tracks how the catalog file differs from the index: the records that are still to be written, and
// the cells that are still to be zeroed. Not thread-safe.
//
// Once all these changes are written, the file holds only live records and zeros. That is why an
// invalidation needs no free space, and why no damage to the file can bring an invalidated block
// back.
class DirtyRecords {
 public:
  using Owner = std::variant<FileEntry*, Block*>;

  // A disk that is not persistent has nothing to write, so no record is ever dirty.
  explicit DirtyRecords(bool persistent) : persistent_(persistent) {}

  // The next save is to write this record.
  void Add(Extent record, Owner owner);

  // Makes room to erase this many more records, so that removing them needs no memory.
  void ReserveErasures(size_t record_count);

  // Forgets a record. If it was already written, the next save zeroes its cells.
  void Remove(Extent record);

  // Moves a record to other cells, and returns whether the old cells are free now. If the record
  // was already written, they are not: they keep the old copy until the new one is durable, so a
  // crash leaves one of the two. Move a written record only between BeginSave and the last
  // NextToSave.
  bool Move(Extent from, Extent to, Owner owner);

  // The next save is to zero these free cells, in which recovery found something.
  void Erase(Extent cells);

  // A file is outdated while its written record has old labels. The next save replaces the record.
  void MarkOutdated(FileEntry& file) { outdated_.insert(&file); }
  void ClearOutdated(FileEntry& file) { outdated_.erase(&file); }
  FileEntry* NextOutdated() const { return outdated_.empty() ? nullptr : *outdated_.begin(); }

  bool IsSaved(Extent record) const;
  bool HasChanges() const;

  // A save covers the records that were added before it began.
  void BeginSave();
  std::optional<std::pair<uint32_t, Owner>> NextToSave() const;  // the first cell, and the owner
  void PopNextToSave() { saving_.erase(saving_.begin()); }
  std::vector<Extent> TakeErased();

  // Call this when the moved records are durable. It returns the cells of their old copies, which
  // are now free and due to be zeroed.
  std::vector<Extent> EraseOldCopies();
  bool has_old_copies() const { return !old_copies_.empty(); }

 private:
  const bool persistent_;
  absl::btree_map<uint32_t, Owner> unsaved_;  // by first cell, so that neighbours share a write
  absl::btree_map<uint32_t, Owner> saving_;   // those that the running save covers
  absl::btree_set<FileEntry*> outdated_;
  std::vector<Extent> erased_;
  std::vector<Extent> old_copies_;
  size_t reserved_erasures_ = 0;
};

}  // namespace datacache::internal
