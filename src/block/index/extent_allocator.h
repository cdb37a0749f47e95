#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "block/format/geometry.h"

namespace datacache::internal {

// Sorts runs, and joins those that touch or overlap.
std::vector<Extent> MergeExtents(std::vector<Extent> extents);

// Allocates extents of a numbered space (units or cells) below a limit that can change. When the
// limit is lowered, extents above it stay valid until they are freed. Its memory grows only with
// the number of holes. Not thread-safe.
class ExtentAllocator {
 public:
  ExtentAllocator();

  void SetLimit(uint32_t limit);

  // Allocates by best fit, so that short blocks fill the small holes and leave the large ones
  // whole. It begins at a multiple of `alignment` if the hole allows that, and if all the holes
  // before the last extent then take at most 1/128 of the space.
  std::optional<Extent> Allocate(uint32_t count, uint32_t alignment = 1);

  // Allocates `count` in several extents, taking holes in address order from where the last call
  // ended. Requires count <= available().
  std::vector<Extent> AllocateScattered(uint32_t count);

  // Allocates exactly this extent, which must be free. It may lie above the limit.
  void AllocateAt(Extent extent);

  // If there is no memory to record the hole, the extent is lost: it stays allocated until the next
  // open.
  void Free(Extent extent) noexcept;

  std::vector<Extent> HolesBelow(uint32_t end) const;

  // Returns the first allocated position at or after this one.
  uint32_t EndOfHoleAround(uint32_t position) const;

  uint32_t limit() const { return limit_; }
  uint32_t used() const { return used_; }  // including the lost extents
  uint32_t lost() const { return lost_; }
  uint32_t available() const { return limit_ > used_ ? limit_ - used_ : 0; }
  uint32_t end() const { return holes_.rbegin()->first; }  // of the last allocated extent

 private:
  using Holes = absl::btree_map<uint32_t, uint32_t>;

  void AddBySize(uint32_t start, uint32_t end) noexcept;
  void RemoveBySize(uint32_t start, uint32_t end);
  std::pair<uint32_t, uint32_t> SizeKey(uint32_t start, uint32_t end) const;

  Holes holes_;  // start -> end. Holes never touch, and the last one runs to the end of the space.
  absl::btree_set<std::pair<uint32_t, uint32_t>> by_size_;  // (size below the limit, start)
  uint32_t limit_ = 0;
  uint32_t used_ = 0;
  uint32_t lost_ = 0;
  uint32_t scatter_from_ = 0;
};

}  // namespace datacache::internal
