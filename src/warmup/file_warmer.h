#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/sync/guarded.h"
#include "datacache/warm_up.h"
#include "scan/scan_core.h"
#include "warmup/pacer.h"
#include "warmup/turns.h"

namespace datacache::internal {

// What the files of one run of a warm-up share. The references must outlive it.
struct WarmUpSetting {
  ScanCore& core;
  const WarmUpRequest& request;
  const CallContext context;
  const Guarded<WarmUpStatus>& status;
  const uint64_t room_bytes;     // of all the disks
  Guarded<uint64_t> free_bytes;  // of that, what no file of this run has claimed
  Guarded<Pacer> pacer;
  Turns claims{};
};

// Loads the wanted blocks of one file, and keeps its part of the job's figures. Files claim room in
// the order of the list, which is most wanted first; one that gets too little loads no more than
// that, rather than evict what the job has stored. Not thread-safe.
class FileWarmer {
 public:
  // With a `peer` it loads from there instead of the request's origin.
  FileWarmer(WarmUpSetting& setting, FileSelection selection, std::optional<Node> peer);

  // Unless the job is cancelled, all its bytes then count as stored, skipped or failed. It waits
  // until the files before its `place` in the list have claimed their room.
  Status Warm(size_t place);

  // Of the bytes that were stored or found cached.
  uint64_t LostBytes() const;

 private:
  // What one try at a batch leaves to do.
  struct Round {
    std::vector<uint32_t> failed_at_peer;
    // Blocks that other readers had claimed, with their loads. Null: it is on a disk by now.
    std::vector<std::pair<uint32_t, std::shared_ptr<InFlightTable::Load>>> others;
  };

  void Plan();
  void ClaimRoom(uint64_t bytes);
  void ClaimRoomAndKeepCached();
  Status Open();
  Status OpenAndLoad(size_t place);
  Status LoadMissing(Source& source);
  Status LoadBatch(const std::shared_ptr<const StoredFile>& file, Source& source,
                   std::vector<uint32_t> block_ids);
  Result<Round> LoadOwn(const std::shared_ptr<const StoredFile>& file, Source& source,
                        std::span<const uint32_t> block_ids);
  Status AwaitOthers(const Round& round, std::vector<uint32_t>& given_up);
  Status AwaitTurn(uint64_t bytes) const;
  Status AwaitPeer() const;
  Status NoRoom() const;

  FileLabels labels() const;
  uint64_t BytesOf(uint32_t block_id) const;
  // Of the wanted blocks.
  uint64_t SumOver(absl::FunctionRef<bool(uint32_t block_id)> counts) const;
  void Settle(uint64_t WarmUpStatus::* outcome, uint64_t bytes, bool is_cached);

  WarmUpSetting& setting_;
  BlockStore& store_;
  FileSelection selection_;
  std::optional<Node> peer_;
  std::shared_ptr<Source> source_;  // while it is open
  bool peer_lacks_blocks_ = false;
  bool is_known_ = false;  // its id has a size and a version
  std::vector<Extent> blocks_;
  uint64_t wanted_bytes_ = 0;
  uint64_t claimed_bytes_ = 0;
  uint64_t settled_bytes_ = 0;
  uint64_t cached_bytes_ = 0;  // of those, what was in the cache at the time
};

}  // namespace datacache::internal
