#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "block/index/block.h"

namespace datacache::internal {

// Decides which reads of one open file count as uses of a block. An engine scans a block in many
// small reads. If each of them counted, the eviction order would take a single scan for reuse. So
// only the first read of each pass over the block counts.
//
// A pass remembers the span from its lowest to its highest byte, and how many bytes it has read. A
// read begins a new pass if it lies inside that span and is larger than the span's unread gaps,
// because it must then repeat some bytes. Not thread-safe.
class PassTracker {
 public:
  explicit PassTracker(uint64_t block_count)
      : passes_(std::clamp<uint64_t>(block_count, 1, kMaxBlocks)) {}

  // `begin` is an offset within the block.
  Use Classify(uint32_t block_id, uint32_t begin, uint32_t size) {
    Pass& pass = passes_[block_id % passes_.size()];
    const uint32_t end = begin + size;
    const bool repeats =
        begin >= pass.begin && end <= pass.end && pass.read_bytes + size > pass.end - pass.begin;
    if (pass.block_id != block_id || repeats) {
      pass = {block_id, begin, end, size};
      return Use::kNew;
    }
    pass.begin = std::min(pass.begin, begin);
    pass.end = std::max(pass.end, end);
    pass.read_bytes = std::min(pass.read_bytes + size, pass.end - pass.begin);
    return Use::kSamePass;
  }

 private:
  // The passes are in a table by block id, and a block is forgotten when another takes its slot.
  // The size is prime, so that columns that lie a round distance apart do not keep colliding.
  static constexpr uint64_t kMaxBlocks = 509;

  struct Pass {
    uint32_t block_id = UINT32_MAX;
    uint32_t begin = 0;
    uint32_t end = 0;
    uint32_t read_bytes = 0;
  };

  std::vector<Pass> passes_;
};

}  // namespace datacache::internal
