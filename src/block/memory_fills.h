#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "block/block_store.h"

namespace datacache::internal {

// Fills the memory tier from one read. The slices that the tier admits are read into its new
// ranges, and copied from there to the reader. So the tier never takes bytes from a buffer of the
// host's, which something else could have written to. It lives on the reading thread's stack.
class MemoryFills {
 public:
  // Offers the slices that have not hit, and points those that are admitted into their ranges.
  // Slices that continue each other get one range. Without memory, it admits fewer.
  void Admit(const BlockStore& store, std::span<BlockSlice> slices);

  // Call it only if all the slices that were offered have been read.
  void Finish(bool publishes);

 private:
  struct Fill {
    std::shared_ptr<MemoryRange> range;
    FileEntry* file;
    std::vector<std::span<std::byte>> outs;  // the reader's buffers, in the order of the range
  };

  void AdmitRun(uint64_t offset, size_t size_bytes, std::span<BlockSlice> run);

  MemoryTier* tier_ = nullptr;
  std::vector<Fill> fills_;
};

}  // namespace datacache::internal
