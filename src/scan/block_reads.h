// The way of a read through the BlockCache: disks first, then blocks that others are loading, then
// the source.
#pragma once

#include <cstdint>
#include <span>

#include "scan/block_loader.h"

namespace datacache::internal {

// Fills every part, none of which is empty. It may reorder them. When all hit on a disk, it does
// not allocate.
Status ReadParts(const ReadSetting& setting, std::span<PartRead> parts);

// Loads those of the blocks [first_id, end_id) that nobody has or is loading.
Status LoadBlocks(const ReadSetting& setting, uint32_t first_id, uint32_t end_id);

}  // namespace datacache::internal
