#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "block/block.h"
#include "block/extent_allocator.h"

namespace datacache::internal {

// The units of a disk's data file: where a block goes, and what must go back to the volume.
//
// The file never takes more of the volume than the limit. While all blocks lie below the limit that
// holds by itself. After a shrink the blocks above it may stay, because every free unit has been
// discarded, and is discarded again before it is reused. Not thread-safe.
class DataSpace {
 public:
  ExtentAllocator& units() { return units_; }
  const ExtentAllocator& units() const { return units_; }

  // Empty if more must be evicted first. A block is cut up only if much room is lying idle in
  // small holes, or as a `last_resort`.
  std::vector<Extent> Place(uint32_t unit_count, bool last_resort) {
    if (units_.available() < unit_count) return {};
    if (const auto extent = units_.Allocate(unit_count)) return {*extent};
    if (!last_resort && units_.available() < units_.limit() / 32) return {};
    return units_.AllocateScattered(unit_count);
  }

  void Release(const Block& block, bool discard) {
    for (size_t i = 0; i < block.extent_count; ++i) {
      if (discard || HasBlocksAboveLimit()) {
        QueueDiscard(block.extent(i));
      } else {
        units_.Free(block.extent(i));
      }
    }
  }

  void DiscardHolesBelow(uint32_t end) {
    for (const Extent hole : units_.ClaimHolesBelow(end)) QueueDiscard(hole);
  }

  // Their units stay in use until they are handed back to Discarded.
  std::vector<Extent> TakeDiscards() { return std::exchange(to_discard_, {}); }

  void Discarded(Extent extent) {
    units_.Free(extent);
    discarding_units_ -= extent.count;
  }

  bool HasBlocksAboveLimit() const { return units_.end() > units_.limit(); }
  bool is_discarding() const { return discarding_units_ > 0; }
  uint32_t block_units() const { return units_.used() - discarding_units_; }

 private:
  void QueueDiscard(Extent extent) {
    to_discard_.push_back(extent);
    discarding_units_ += extent.count;
  }

  ExtentAllocator units_;
  std::vector<Extent> to_discard_;
  uint32_t discarding_units_ = 0;
};

}  // namespace datacache::internal
