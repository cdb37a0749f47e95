// One disk: the shell of locks and I/O around its DiskIndex. Thread-safe, except that the calls
// that attach and close it come one at a time.
//
// A disk is attached once its files are open and loaded. One that could not be attached still has
// an index, so that files can be opened and invalidated there, and it may be attached later. One
// whose files are deleted is detached, and attached again.
//
// Lock order: fit_mutex_, then discard_mutex_ or the CatalogWriter's, then the index's;
// notes_mutex_ is held with none of them. No I/O is done under the index's lock, which is the only
// one that a reader takes.
#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <memory>
#include <span>

#include "base/os/log.h"
#include "base/sync/gate.h"
#include "base/sync/guarded.h"
#include "base/sync/mutex.h"
#include "block/block_io.h"
#include "block/budget.h"
#include "block/catalog_writer.h"
#include "block/disk_files.h"
#include "block/disk_index.h"
#include "block/disk_monitor.h"
#include "block/disk_room.h"
#include "block/environment.h"
#include "block/note_files.h"

namespace datacache::internal {

class StoredFile;

// A range inside one block.
struct PartRead {
  const StoredFile* file = nullptr;
  uint32_t block_id = 0;
  uint32_t offset = 0;
  std::span<std::byte> out;
  Use use = Use::kNew;
  BlockQueue queue = BlockQueue::kDisposable;  // the reader's; see DiskIndex::Pin
  bool hit = false;
  bool bypassed = false;   // it is cached, and was left for the caller to read elsewhere
  uint32_t filled_at = 0;  // of a hit

  bool is_open() const { return !hit && !bypassed; }
};

// Says whether a read that would wait so long for a disk had better go elsewhere. It is called
// under the index's lock.
class Bypass {
 public:
  virtual bool IsFaster(std::chrono::nanoseconds disk_wait, uint64_t bytes) = 0;

 protected:
  ~Bypass() = default;
};

struct NewBlock {
  uint32_t id = 0;
  std::span<const std::byte> bytes;
  uint32_t use_count = 1;    // 0: prefetched
  uint32_t age_seconds = 0;  // of bytes from a peer
  StatusCode outcome = StatusCode::kIoError;
  bool written = false;  // with kOk, false means that it was there already
};

// The memory that a read works in.
struct ReadWorkspace {
  BlockReader reader;
  std::array<PinnedRead, kBlocksPerStep> pinned;
  std::array<PartRead*, kBlocksPerStep> parts{};
  SteadyTime started_at{};
  std::optional<uint64_t> preemption_count;  // of the thread at that time, if the disk is suspect
};

class Disk {
 public:
  // `storage`, `environment` and `log` must outlive it.
  Disk(const DiskOptions& own_options, const BlockCacheOptions& options, Storage& storage,
       const Environment& environment, uint64_t seed, Log& log);

  // ---- Attaching, in this order (disk_attach.cc). After a failure, begin again.

  Status Claim();  // changes nothing in the directory
  const ClaimedDirectory& directory() const { return *directory_; }
  Result<Marks> OpenFiles();
  Result<Notes> ReadNotes();
  Status Load(const Marks& marks, bool missed_invalidation);  // after WantQuota
  bool is_attached() const { return attached_; }

  // Whether its files were deleted under it. They then keep their space, and nothing lasts.
  bool HasLostFiles();
  // Waits for I/O in flight and gives up the directory, which can then be claimed again. No other
  // disk looks at that directory any more. `invalidate_all` invalidates everything in the index.
  void Detach(absl::FunctionRef<void()> invalidate_all);

  // Flushes, waits for I/O in flight, and gives up the directory. Later calls miss or do nothing.
  void Close();

  // ---- Blocks (disk.cc)

  const Guarded<DiskIndex>& index() const { return index_; }
  bool IsReadable() const { return attached_ && monitor_.state() != DiskState::kFailed; }
  bool IsWritable() const { return attached_ && monitor_.state() == DiskState::kHealthy; }

  // Serves the parts that are still open and for which `entry_of` gives this disk's entry.
  void Read(std::span<PartRead> parts, absl::FunctionRef<FileEntry*(const PartRead&)> entry_of,
            Bypass* bypass, ReadWorkspace& workspace);
  void Write(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks);

  // ---- Upkeep (disk_upkeep.cc)

  Status Flush();
  void Sweep();  // frees what was invalidated, and gives its space back to the volume
  Status SaveRemovals();
  Status SaveMarks(const Marks& marks);
  Status SaveNotes(absl::FunctionRef<std::shared_ptr<const Notes>()> latest);
  void WantQuota(uint64_t quota_bytes) { wanted_quota_ = quota_bytes; }
  Status FitQuota();
  void Maintain();  // about once a second

  uint64_t wanted_quota() const { return wanted_quota_; }
  uint64_t max_notes_bytes() const { return NotesBytesFor(quota_bytes_); }
  bool is_persistent() const { return options_.persistent; }
  DiskMonitor& monitor() { return monitor_; }
  uint32_t data_units() const { return data_units_; }
  DiskStats stats();

 private:
  Status LoadFiles(const Marks& marks, bool missed_invalidation);
  void CloseFiles();
  size_t StartReads(std::span<PartRead> parts,
                    absl::FunctionRef<FileEntry*(const PartRead&)> entry_of, Bypass* bypass,
                    ReadWorkspace& workspace);
  void FinishReads(std::span<PinnedRead> reads, uint64_t read_bytes,
                   const ReadWorkspace& workspace);
  size_t AdmitSome(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks,
                   std::vector<PinnedWrite>& admitted, std::vector<NewBlock*>& origins);
  Status Save(CatalogWriter::SaveOptions options);
  void EstimateEarlierHoles();
  void ChargeHoles(DataSpace& data, uint64_t hole_count, uint32_t map_units) const;
  Status FitQuotaOnce();  // under fit_mutex_
  uint32_t WantedMapUnits() const;
  void FollowVolume();
  Status FitBudget();
  void DiscardFreed();
  Status Check(int error, std::string_view action);

  const std::filesystem::path path_;
  const bool in_memory_;
  const BlockCacheOptions options_;  // as they were at the open
  Storage& storage_;
  const Clock& clock_;
  const uint64_t seed_;
  Guarded<DiskIndex> index_;
  DiskMonitor monitor_;

  // Set before attached_, and used only inside the gate after that.
  std::unique_ptr<ClaimedDirectory> directory_;
  std::unique_ptr<CatalogFile> unloaded_catalog_;
  std::unique_ptr<CatalogWriter> catalog_;
  std::unique_ptr<File> data_;
  std::atomic<bool> attached_ = false;
  Gate gate_;

  Mutex fit_mutex_;
  uint64_t data_file_bytes_ = 0;      // under fit_mutex_
  VolumeLimit volume_limit_;          // the same
  uint64_t seen_no_space_count_ = 0;  // the same
  std::atomic<bool> is_limited_by_volume_ = false;
  std::atomic<uint32_t> map_units_ = 0;  // by which the budget is lowered; see ExtentMapUnits
  std::atomic<uint64_t> wanted_quota_ = 0;
  std::atomic<uint64_t> quota_bytes_ = 0;
  std::atomic<uint32_t> data_units_ = 0;

  Mutex notes_mutex_;
  NoteFiles note_files_;
  std::shared_ptr<const Notes> saved_notes_;
  uint64_t saved_notes_limit_ = 0;
  bool has_failed_notes_ = false;

  std::atomic<bool> has_unsynced_data_ = false;  // written since the last sync began
  std::atomic<int> unreported_sync_error_ = 0;
  Mutex discard_mutex_;
  std::atomic<bool> can_discard_ = true;  // as the last try showed
  std::atomic<bool> holes_may_take_space_ = true;
  SteadyTime next_usage_save_{};  // for Maintain alone
};

}  // namespace datacache::internal
