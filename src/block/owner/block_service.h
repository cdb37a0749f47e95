#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include "base/hash_table.h"
#include "base/sync/mutex.h"
#include "block/owner/claim_table.h"
#include "block/owner/invalidation_log.h"
#include "block/protocol/messages.h"
#include "block/set/local_disks.h"

namespace datacache::internal {

// Answers one guest's requests about blocks, and keeps its claims and drafts until it is destroyed.
// It checks each request, so that a faulty one cannot harm the index. Thread-safe; its lock is a
// leaf.
class BlockService {
 public:
  // The arguments must outlive it.
  BlockService(LocalDisks& disks, ClaimTable& claims, const InvalidationLog& invalidations)
      : disks_(disks), claims_(claims), invalidations_(invalidations) {}
  ~BlockService() { Reset(); }

  void Reset();                                       // ends the claims and drops the drafts
  std::atomic<uint64_t> seen_failed_flush_count = 0;  // see Owner
  Claimant& claimant() { return claimant_; }

  Result<LocateBlocks::Reply> Answer(const LocateBlocks& request);
  Result<bool> Answer(const ActOnBlock& request);
  Result<ClaimBlock::Reply> Answer(const ClaimBlock& request);
  Result<StoreFills::Reply> Answer(const StoreFills& request);  // without the term
  Result<bool> Answer(const NameDraft& request);
  Result<Done> Answer(const Report& request);

  ClaimBlock::Reply Claim(const ClaimTable::Handle& file, uint32_t block_id);

 private:
  using Handle = ClaimTable::Handle;

  // Its lock keeps a write from running while it is named.
  struct Draft {
    Mutex mutex;
    Handle file;
    uint64_t end_bytes ABSL_GUARDED_BY(mutex) = 0;              // of its last block
    std::optional<uint64_t> size_bytes ABSL_GUARDED_BY(mutex);  // once it has a name
  };

  Result<Handle> Open(const LabelledFile& file);
  Result<std::shared_ptr<Draft>> DraftOf(uint64_t number, const LabelledFile& file);
  LocateBlocks::OnDisk LocateOn(size_t disk, const StoredFile& file, uint32_t window) const;
  bool Verify(const StoredFile& file, uint32_t block_id);
  Result<std::vector<NewBlock>> CheckedBlocks(const StoreFills& request, uint64_t size_bytes) const;
  Result<std::vector<NewBlock>> StoreInDraft(const StoreFills& request);
  Result<std::vector<NewBlock>> StoreInFile(const StoreFills& request);
  void Store(const StoredFile& file, BlockQueue queue, std::span<NewBlock> blocks);

  LocalDisks& disks_;
  ClaimTable& claims_;
  const InvalidationLog& invalidations_;
  Claimant claimant_;
  Mutex mutex_;
  HashMap<uint64_t, std::shared_ptr<Draft>> drafts_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
