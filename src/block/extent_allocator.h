#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "block/geometry.h"

namespace datacache::internal {

// Sorts runs, and joins those that touch or overlap.
std::vector<Extent> MergeExtents(std::vector<Extent> extents);

// Hands out runs of a numbered space, below a limit that can move. What was handed out above a
// lowered limit stays valid until it is freed. Memory grows with the number of holes only.
class ExtentAllocator {
 public:
  ExtentAllocator();

  void SetLimit(uint32_t limit);

  // Best fit, so that short blocks fill the small holes and leave the large ones whole.
  std::optional<Extent> Allocate(uint32_t count);

  // Gathers `count` from the holes in address order, going on where the last call ended.
  // Requires count <= available().
  std::vector<Extent> AllocateScattered(uint32_t count);

  // Takes a run that is free, wherever the limit is.
  void Claim(Extent extent);
  void Free(Extent extent);

  // Claims every hole that begins below `end`, up to there.
  std::vector<Extent> ClaimHolesBelow(uint32_t end);

  // The first position in use from this one on.
  uint32_t EndOfHoleAround(uint32_t position) const;

  uint32_t limit() const { return limit_; }
  uint32_t used() const { return used_; }
  uint32_t available() const { return limit_ > used_ ? limit_ - used_ : 0; }
  uint32_t end() const { return holes_.rbegin()->first; }  // of the last run in use

 private:
  using Holes = absl::btree_map<uint32_t, uint32_t>;

  void AddHole(uint32_t start, uint32_t end);
  Holes::iterator RemoveHole(Holes::iterator hole);
  std::pair<uint32_t, uint32_t> SizeKey(uint32_t start, uint32_t end) const;

  Holes holes_;  // start to end; never adjacent; the last runs to the end of the space
  absl::btree_set<std::pair<uint32_t, uint32_t>> by_size_;  // count below the limit, start
  uint32_t limit_ = 0;
  uint32_t used_ = 0;
  uint32_t scatter_from_ = 0;
};

}  // namespace datacache::internal
