#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "datacache/warm_up.h"
#include "scan/scan_core.h"
#include "warmup/eviction_probe.h"
#include "warmup/job_progress.h"
#include "warmup/pacer.h"
#include "warmup/room_ledger.h"
#include "warmup/turns.h"

namespace datacache::internal {

struct SampledBlock {
  std::shared_ptr<const FileId> id;
  std::shared_ptr<const StoredFile> file;
  uint32_t block_id;
};

// What the files of one warm-up run share. The references must outlive it.
struct WarmUpContext {
  ScanCore& core;
  const WarmUpRequest& request;
  const CallContext call;  // stopped when the job is cancelled
  JobProgress& progress;
  RoomLedger room;
  Pacer pacer;
  Turns reservation_turns{};
  EvictionProbe<SampledBlock> probe{};
};

// Loads the wanted blocks of one file, and keeps that file's part of the job's figures up to date.
// warm_up_run.cc describes the steps of a run. Not thread-safe.
class FileWarmer {
 public:
  // With a `peer`, it loads from that node instead of the request's origin.
  FileWarmer(WarmUpContext& run, FileSelection selection, std::optional<Node> peer);

  // Waits until the files before index `place` in the list have reserved their room, reserves its
  // own, and loads the missing blocks that fit. Unless the job is cancelled, each wanted byte then
  // counts as stored, skipped or failed.
  Status Warm(size_t place);

  // Counts the blocks that have left the cache again as failed, and returns their bytes.
  uint64_t Recount();

  // The next four move room from later files to earlier files. They are called after Recount, and
  // `room_by_disk` has an element for each disk.

  // Adds the space of the blocks that this run stored and that are still cached.
  void AddStoredRoom(std::span<uint64_t> room_by_disk) const;
  // Takes room for each block that this run stored, and for each missing block, which Reload will
  // fetch. A stored block for which no room is left is erased.
  void TakeRoom(std::span<uint64_t> room_by_disk);
  // Makes the file's cached blocks the most recently used.
  void RefreshCached();
  Status Reload();

 private:
  using OpenStoredFile = std::shared_ptr<const StoredFile>;

  // What remains to be done after one attempt to load a batch.
  struct Round {
    std::vector<uint32_t> failed_at_peer;
    // Blocks that other readers are loading. A null load means that the block is on a disk by now.
    std::vector<std::pair<uint32_t, std::shared_ptr<InFlightTable::Load>>> others;
  };

  void Plan();
  void Reserve(uint64_t bytes);
  void ReserveAndRefresh();
  Result<OpenedFile> OpenAtOrigin() const;
  Status Open();
  Status OpenAndLoad(size_t place);
  bool IsWhollyCached() const;
  Status LoadMissing(Source& source);
  Status LoadIfThereIsRoom(const OpenStoredFile& file, Source& source,
                           std::vector<uint32_t> block_ids);
  Status LoadBatch(const OpenStoredFile& file, Source& source, std::vector<uint32_t> block_ids);
  Result<Round> LoadOwn(const OpenStoredFile& file, Source& source,
                        std::span<const uint32_t> block_ids);
  Status AwaitOthers(const Round& round, std::vector<uint32_t>& given_up);
  Status AwaitTurn(uint64_t bytes) const;
  Status AwaitPeer() const;
  Status NoRoom() const;

  FileLabels labels() const;
  size_t max_batch_count() const;
  uint64_t BytesOf(uint32_t block_id) const;
  bool WasStoredByThisRun(uint32_t block_id) const;
  void ForEachWantedBlock(absl::FunctionRef<void(uint32_t block_id)> visit) const;
  void Count(uint64_t FileFigures::* outcome, uint64_t bytes);
  void ReportFigures();

  WarmUpContext& run_;
  BlockStore& store_;
  FileSelection selection_;
  std::optional<Node> peer_;
  std::shared_ptr<Source> source_;  // while the file is open
  bool is_known_ = false;           // the file's id has a size and a version
  bool is_outdated_ = false;        // the listed ranges are of a version that the origin replaced
  bool peer_lacks_blocks_ = false;
  bool is_done_ = false;
  bool may_reload_ = false;  // nothing went wrong, except perhaps for lack of room
  std::vector<Extent> wanted_blocks_;
  std::vector<uint32_t> stored_ids_;  // Recount sorts them
  std::vector<uint32_t> reload_ids_;
  uint64_t reserved_bytes_ = 0;
  FileFigures figures_;
  FileFigures reported_figures_;  // what the job's progress includes so far
};

}  // namespace datacache::internal
