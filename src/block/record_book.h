#pragma once

#include <absl/container/btree_map.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "block/block.h"
#include "block/extent_allocator.h"

namespace datacache::internal {

// Changes to the catalog file. The cells in `erased` must be zeroed before the rest is written.
struct CatalogChanges {
  struct Write {
    uint64_t offset;
    size_t size;
  };

  // Adds a write, and returns its zeroed bytes to be filled in.
  std::span<std::byte> Add(uint64_t offset, size_t size);
  bool empty() const { return erased.empty() && writes.empty(); }

  std::vector<Extent> erased;
  std::vector<Write> writes;
  std::vector<std::byte> bytes;  // of all the writes, one after another
};

// Knows which catalog cells hold whose record, and how the file differs from that.
//
// Once its changes are written, the file holds the live records and zeros, nothing else. That is
// why an invalidation needs no room, and why no damage can bring back what it removed. Not
// thread-safe.
class RecordBook {
 public:
  using Owner = std::variant<FileEntry*, Block*>;

  // If not `persistent`, cells are only counted, which bounds the index all the same.
  explicit RecordBook(bool persistent) : persistent_(persistent) {}

  ExtentAllocator& cells() { return cells_; }
  const ExtentAllocator& cells() const { return cells_; }

  // The record in these allocated cells is to be written by the next save.
  void Add(Extent record, Owner owner);

  // Frees an added or recovered record's cells, and has them zeroed if they were written.
  void Remove(Extent record);

  // Moves a record to newly allocated cells. If it was written, the old cells keep it until the new
  // ones are durable, so a crash leaves one of the two. Move those only between BeginSave and the
  // last NextToSave.
  void Move(Extent from, Extent to, Owner owner);

  // Has free cells zeroed: recovery found something in them.
  void Erase(Extent cells) { erased_.push_back(cells); }

  bool IsSaved(Extent record) const;
  bool HasChanges() const;

  // A save covers the records that were added before it began.
  void BeginSave();
  std::optional<std::pair<uint32_t, Owner>> NextToSave();
  std::vector<Extent> TakeErased() { return std::exchange(erased_, {}); }

  // Call when the saved records are durable. Says whether there was any old copy to erase.
  bool EraseOldCopies();
  bool has_old_copies() const { return !old_copies_.empty(); }

 private:
  const bool persistent_;
  ExtentAllocator cells_;
  absl::btree_map<uint32_t, Owner> unsaved_;  // by first cell, so that neighbours share a write
  absl::btree_map<uint32_t, Owner> saving_;
  std::vector<Extent> erased_;
  std::vector<Extent> old_copies_;
};

}  // namespace datacache::internal
