#pragma once

#include <absl/container/btree_map.h>
#include <absl/functional/function_ref.h>

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "block/index/block.h"
#include "block/index/extent_allocator.h"

namespace datacache::internal {

// Allocates the units of a disk's data file, and tracks which freed units must be discarded, that
// is, given back to the volume by punching a hole. Not thread-safe.
//
// Fragmentation. Short blocks are not evicted in the order in which they lie in the file, so they
// leave small holes. A large block that is scattered over such holes leaves the same holes again
// when it goes, so scattering never heals by itself. Room for a block is therefore made in three
// stages, according to how much of the disk is wasted in holes that are too small. Up to 1/32,
// blocks are evicted in order. Up to 1/8, the next victim's neighbours are evicted with it. Only
// beyond that is the block scattered.
//
// The quota. The file never takes more of the volume than the limit. That is trivially true while
// all blocks lie below the limit. After a shrink, blocks above the limit may stay where they are,
// because every free unit is then discarded before it can be used again.
class DataSpace {
 public:
  void SetLimit(uint32_t unit_count) { units_.SetLimit(unit_count); }
  const ExtentAllocator& units() const { return units_; }

  enum class Stage { kEvictInOrder, kEvictNeighbours, kScatter };
  Stage StageFor(uint32_t unit_count) const;

  // Allocates one extent, at `preferred` if that place is free.
  std::optional<Extent> Allocate(uint32_t unit_count, Extent preferred);
  std::vector<Extent> AllocateScattered(uint32_t unit_count) {
    return units_.AllocateScattered(unit_count);
  }
  void AllocateAt(Extent extent) { units_.AllocateAt(extent); }
  void FreeUnused(Extent extent) { units_.Free(extent); }  // for units that no block was given

  // Finds the neighbours to evict with `victim` so that one extent of this size becomes free. It
  // returns no blocks if each place that it tried holds a block that must stay: one that is full or
  // is pinned, or that `may_go` refuses.
  using MayGo = absl::FunctionRef<bool(const Block&)>;
  struct Clearing {
    Extent room;
    std::vector<Block*> blocks;
  };
  Clearing ClearingAround(Block& victim, uint32_t unit_count, MayGo may_go) const;

  // Add is called when a block has been given its extents. Release frees them, or queues them to be
  // discarded.
  void Add(Block& block) noexcept;
  void Release(const Block& block, bool discard);

  // Queues all the free units below `end` to be discarded.
  void DiscardHolesBelow(uint32_t end);

  // Returns the queued extents. They cannot be reused until the caller has passed them to
  // Discarded.
  std::vector<Extent> TakeDiscards() { return std::exchange(to_discard_, {}); }
  void Discarded(Extent extent);

  // These two bound the number of extents that the file system keeps for the file: the holes that
  // were punched, and the most blocks that the file has held. Both restart when the file is empty.
  uint64_t punched_count() const { return punched_count_; }
  uint64_t peak_block_count() const { return peak_block_count_; }
  void AssumePunched(uint64_t hole_count) { punched_count_ = hole_count; }

  bool HasBlocksAboveLimit() const { return units_.end() > units_.limit(); }
  bool is_discarding() const { return discarding_units_ > 0; }
  uint32_t block_units() const { return units_.used() - units_.lost() - discarding_units_; }

 private:
  struct Fragment {
    uint32_t count;
    Block* block;
  };

  bool FindOccupants(Extent room, MayGo may_go, std::vector<Block*>& blocks) const;
  void QueueDiscard(Extent extent) noexcept;

  ExtentAllocator units_;
  absl::btree_map<uint32_t, Fragment> fragments_;  // the extents of short and of scattered blocks
  std::vector<Extent> to_discard_;
  uint32_t discarding_units_ = 0;
  uint64_t block_count_ = 0;
  uint64_t peak_block_count_ = 0;
  uint64_t punched_count_ = 0;
};

}  // namespace datacache::internal
