#pragma once

#include <cstdint>
#include <span>
#include <vector>
#include "block/disk/space_reclaimer.h"

namespace datacache::internal {

// A block to store, and what became of it.
struct NewBlock {
  uint32_t id = 0;
  std::span<const std::byte> bytes;
  uint32_t use_count = 1;    // how often it has been read; 0 if it was prefetched
  uint32_t age_seconds = 0;  // how long ago a peer fetched these bytes
  StatusCode outcome = StatusCode::kIoError;
  bool written = false;  // false with kOk means that the block was cached already
  // These two are for a shared cache. Bytes that the host has handed over count as new however late
  // they reach the owner, while fetched ones may have been overtaken by an invalidation.
  bool was_fetched = true;
  uint64_t claim_number = 0;  // of its SharedClaim, if it has one
};

// Stores blocks on an attached disk: admits them to the index, writes them without a lock, and
// publishes them. Thread-safe.
class BlockWriter {
 public:
  BlockWriter(const DiskParts& disk, CatalogWriter& catalog, DiskSaver& saver,
              SpaceReclaimer& reclaimer)
      : disk_(disk),
        index_(disk.index.fills()),
        catalog_(catalog),
        saver_(saver),
        reclaimer_(reclaimer) {}

  // Sets each block's outcome. It stops early if the disk stops being healthy.
  void Write(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks);

 private:
  // Blocks that have been admitted, and are written together.
  struct Batch {
    std::vector<PinnedWrite> writes;
    std::vector<NewBlock*> origins;
  };

  size_t AdmitSome(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks, Batch& batch);
  void WriteAndPublish(Batch& batch);

  const DiskParts disk_;
  const IndexFills index_;
  CatalogWriter& catalog_;
  DiskSaver& saver_;
  SpaceReclaimer& reclaimer_;
};

}  // namespace datacache::internal
