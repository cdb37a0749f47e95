#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "block/block.h"
#include "block/extent_allocator.h"

namespace datacache::internal {

// The units of a disk's data file: where a block goes, and what must go back to the volume.
//
// Short blocks are evicted in another order than they lie in, which leaves small holes. A large
// block that is scattered over those leaves the same holes again, so scattering never heals by
// itself. Room for a block is therefore made in three stages, by how much lies idle in holes that
// are too small: up to 1/32 of the disk by evicting in order, up to 1/8 by evicting the next
// victim's neighbours with it, and only then by scattering.
//
// The file never takes more of the volume than the limit. While all blocks lie below the limit that
// holds by itself. After a shrink the blocks above it may stay, because every free unit has been
// discarded, and is discarded again before it is reused. Not thread-safe.
class DataSpace {
 public:
  ExtentAllocator& units() { return units_; }
  const ExtentAllocator& units() const { return units_; }

  enum class Stage { kEvictInOrder, kEvictNeighbours, kScatter };
  Stage StageFor(uint32_t unit_count) const;

  // One extent, at `preferred` if that is free.
  std::optional<Extent> Allocate(uint32_t unit_count, Extent preferred);

  // Blocks to evict, `victim` among them, and the room that they leave. No blocks: wherever it
  // looked, a block was in the way that is full, pinned, proven by reuse, or of another queue.
  struct Clearing {
    Extent room;
    std::vector<Block*> blocks;
  };
  Clearing ClearingAround(Block& victim, uint32_t unit_count) const;

  // The block has been given its extents, or has lost them.
  void Add(Block& block);
  void Release(const Block& block, bool discard);

  void DiscardHolesBelow(uint32_t end);

  // Their units stay in use until they are handed back to Discarded.
  std::vector<Extent> TakeDiscards() { return std::exchange(to_discard_, {}); }
  void Discarded(Extent extent);

  // Bounds on how finely the file is cut up: the holes that were punched and the most blocks that
  // it held, both since it was last empty.
  uint64_t punched_count() const { return punched_count_; }
  uint64_t peak_block_count() const { return peak_block_count_; }
  void AssumePunched(uint64_t hole_count) { punched_count_ = hole_count; }

  bool HasBlocksAboveLimit() const { return units_.end() > units_.limit(); }
  bool is_discarding() const { return discarding_units_ > 0; }
  uint32_t block_units() const { return units_.used() - discarding_units_; }

 private:
  struct Fragment {
    uint32_t count;
    Block* block;
  };

  bool FindOccupants(Extent room, const Block& victim, std::vector<Block*>& blocks) const;
  void QueueDiscard(Extent extent);

  ExtentAllocator units_;
  absl::btree_map<uint32_t, Fragment> fragments_;  // the extents of short and of scattered blocks
  std::vector<Extent> to_discard_;
  uint32_t discarding_units_ = 0;
  uint64_t block_count_ = 0;
  uint64_t peak_block_count_ = 0;
  uint64_t punched_count_ = 0;
};

}  // namespace datacache::internal
