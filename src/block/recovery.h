#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "block/disk_index.h"

namespace datacache::internal {

struct RecoveryReport {
  uint64_t damaged_count = 0;     // stretches of the catalog that hold no valid record
  uint64_t truncated_count = 0;   // blocks that lay past the end of the data file
  uint64_t wrong_size_count = 0;  // blocks that are not a block under the present block size
};

// Fills an index that has no blocks from the cells of a catalog, which may hold anything. A crash
// can leave records that contradict each other; the later one wins. Whatever is not taken over is
// erased by the next save, so that it cannot turn up after an invalidation that did not know of it.
// The index has the catalog's generation already.
RecoveryReport Recover(std::span<const std::byte> cells, uint64_t salt, uint64_t data_file_bytes,
                       DiskIndex& index);

}  // namespace datacache::internal
