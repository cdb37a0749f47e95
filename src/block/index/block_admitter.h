#pragma once

#include <cstdint>
#include <span>
#include "block/index/block_table.h"
#include "block/index/evictor.h"

namespace datacache::internal {

// The answer to a request for room for a new block.
struct Admission {
  enum class Verdict {
    kAdmitted,     // write `block`, publish it if that works, and unpin it in any case
    kPresent,      // the block is cached already
    kAgain,        // discard the extents that are queued for it, and ask again
    kGrowCatalog,  // grow the catalog file, and ask again
    kNoRoom,       // everything that is left is pinned, or the block is larger than the disk
    kInvalidated,  // the file has been invalidated
  };

  Verdict verdict;
  Block* block = nullptr;
};

// Finds units and cells for new blocks, and evicts when there are none. Not thread-safe.
class BlockAdmitter {
 public:
  BlockAdmitter(IndexTables& tables, BlockTable& blocks, Evictor& evictor,
                const BlockCacheOptions& options)
      : tables_(tables),
        blocks_(blocks),
        evictor_(evictor),
        max_file_count_(options.max_file_count),
        max_inline_count_(options.max_inline_count) {}

  // Does at most one step of work, and answers kAgain if that was not enough.
  Admission Admit(FileEntry& file, uint32_t block_id, BlockQueue queue);

 private:
  bool FitsInline(const FileEntry& file) const;
  Block::Owner NewBlockWithCells(FileEntry& file, uint32_t block_id,
                                 std::span<const Extent> extents);

  IndexTables& tables_;
  BlockTable& blocks_;
  Evictor& evictor_;
  const uint32_t max_file_count_;
  const uint32_t max_inline_count_;
};

}  // namespace datacache::internal
