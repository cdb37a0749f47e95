#pragma once

#include <span>

#include "block/block_store.h"
#include "scan/accounting/file_account.h"

namespace datacache::internal {

// Writes blocks to a disk, and adds those that were stored to the account.
inline void StoreBlocks(BlockStore& store, size_t disk, const StoredFile& file, BlockQueue queue,
                        std::span<NewBlock> blocks, FileAccount& account) {
  ReadCounters counters;
  {
    const ScopedTimer timer(counters.cache_write_time);
    store.Write(disk, file, queue, blocks);
  }
  for (const NewBlock& block : blocks) {
    counters.cache_write_bytes += block.written ? block.bytes.size() : 0;
    counters.cache_write_count += block.written ? 1 : 0;
  }
  account.Add(counters);
}

}  // namespace datacache::internal
