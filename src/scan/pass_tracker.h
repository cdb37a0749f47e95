#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "block/disk_index.h"

namespace datacache::internal {

// Tells one pass over a block from the next, for the reads of one open file. An engine reads a
// block in many small pieces; if each counted as a use, a single scan would look like reuse.
//
// A new pass begins with a read that lies within the span covered so far and that must repeat
// something, because the span has fewer bytes than have now been read from it. Not thread-safe.
class PassTracker {
 public:
  explicit PassTracker(uint64_t block_count)
      : passes_(std::clamp<uint64_t>(block_count, 1, kMaxBlocks)) {}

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
  // A block is forgotten when another takes its place. The count is prime, so that columns at a
  // round distance from each other do not keep doing that.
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
