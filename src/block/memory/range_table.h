#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "base/hash_table.h"
#include "block/index/disk_index.h"
#include "block/memory/range_memory.h"

namespace datacache::internal {

// Holds the ranges that have left a table, so that they can be released after the table's lock. It
// needs no memory of its own.
class DroppedRanges {
 public:
  DroppedRanges() = default;
  ~DroppedRanges() {
    while (first_) first_ = std::move(first_->next_dropped_);
  }
  DroppedRanges(const DroppedRanges&) = delete;
  DroppedRanges& operator=(const DroppedRanges&) = delete;

  void Add(std::shared_ptr<MemoryRange> range) {
    range->next_dropped_ = std::move(first_);
    first_ = std::move(range);
  }

 private:
  std::shared_ptr<MemoryRange> first_;
};

// Finds the ranges in memory by file and offset. Ranges of one file may overlap, but none contains
// another. So of the ranges that begin at or before an offset, the last one reaches furthest.
//
// A file is named by its entry in one disk's index. The table watches that entry for as long as it
// has a range of the file. An invalidated file gets a new entry, under which nothing old is found.
//
// Not thread-safe, except that const calls may run at the same time.
class RangeTable {
 public:
  explicit RangeTable(IndexFiles index) : index_(index) {}

  // Of the ranges that hold the byte at `offset`, the one that reaches furthest. Null if none does.
  const std::shared_ptr<MemoryRange>* Find(const FileEntry& file, uint64_t offset) const;

  // Adds a range, and drops those that it contains. Returns false, and changes nothing, if another
  // range contains it or the file has been invalidated. Throws std::bad_alloc.
  bool Add(FileEntry& file, const std::shared_ptr<MemoryRange>& range, DroppedRanges& dropped);

  // The least recently used of a random sample, or null. It skips pinned ranges, unless told not
  // to.
  MemoryRange* SampleColdest(uint64_t seed, bool skips_pinned) const;
  bool IsPinned(const MemoryRange& range) const;

  void Drop(MemoryRange& range, DroppedRanges& dropped);
  void DropOverlapping(const FileEntry& file, uint64_t begin, uint64_t end, DroppedRanges& dropped);

  // A range of a file that has been invalidated and swept, or null.
  MemoryRange* NextInvalidated() const;

  size_t size() const { return all_.size(); }

 private:
  using Ranges = absl::btree_map<uint64_t, std::shared_ptr<MemoryRange>>;  // by where they begin

  static const std::shared_ptr<MemoryRange>* FindIn(const Ranges& ranges, uint64_t offset);

  const IndexFiles index_;
  HashMap<const FileEntry*, Ranges> files_;  // none is empty
  std::vector<MemoryRange*> all_;            // in no order, for sampling
};

}  // namespace datacache::internal
