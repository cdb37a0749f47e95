// One cache directory. This class owns the disk's life cycle: it opens and closes the files, and
// passes each call on to the part that does the work, provided that the disk's state allows it.
//
// A disk is attached while its files are open and loaded. A disk that is not attached still has its
// index, so that files can be opened and invalidated there and the disk can be attached later. If
// its files are deleted, the disk is detached and then attached again.
//
// Thread-safe, except that the calls that attach, detach and close it must come one at a time. It
// has no lock of its own: calls pass through a gate, which is closed before the files are.
#pragma once

#include <atomic>
#include <memory>
#include <span>
#include "base/os/log.h"
#include "base/sync/gate.h"
#include "block/disk/block_writer.h"
#include "block/disk/environment.h"
#include "block/disk/metadata_copy.h"
#include "block/disk/slice_reader.h"
#include "datacache/tools.h"

namespace datacache::internal {

class Disk {
 public:
  // `storage`, `environment` and `log` must outlive the disk.
  Disk(const DiskOptions& own_options, const BlockCacheOptions& options, Storage& storage,
       const Environment& environment, uint64_t seed, Log& log);
  ~Disk();

  // ---- Attaching takes these steps, in this order. After a failure, start again with
  // LockDirectory.

  Status LockDirectory();  // locks the directory, and changes nothing in it
  const LockedDirectory& directory() const { return *directory_; }
  Result<Epochs> OpenFiles();
  Result<Metadata> ReadMetadata();
  // Call WantQuota first. A stale disk starts empty. `epochs` replaces those that it had stored.
  Status Load(const Epochs& epochs, bool is_stale);

  // ---- Detaching

  // Whether the files were deleted while they were open. They then still take their space, and
  // nothing that is written to them survives a restart.
  bool HasLostFiles();

  // Detaching takes two steps. StopIo waits for the I/O in flight, and lets no more begin. The
  // caller then invalidates everything. Detach gives up the directory, which can then be locked
  // again.
  void StopIo();
  void Detach();

  // Flushes, waits for the I/O in flight, and gives up the directory. Later calls miss or do
  // nothing.
  void Close();

  // ---- Work that needs the files. See SliceReader, BlockWriter, DiskSaver, CatalogWriter,
  // MetadataCopy and SpaceReclaimer.

  void Read(const SliceRequest& request, SliceReader& reader);
  void WithPinned(std::span<BlockLookup> lookups, absl::FunctionRef<void()> look);
  void Write(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks);
  Status Flush();
  Status SaveRemovals();
  Status SaveEpochs(const Epochs& epochs);
  Status SaveMetadata(MetadataSnapshot snapshot);
  void Sweep();  // frees what was invalidated, and gives its space back to the volume
  void WantQuota(uint64_t quota_bytes) { capacity_.wanted_quota_bytes = quota_bytes; }
  Status FitQuota();
  void Maintain();  // the disk's thread calls this about once a second
  Result<DirectoryReport> Survey(bool reads_blocks);  // without the table TTLs

  // ---- Views of the index, which work in any state

  IndexFiles files() const { return index_.files(); }
  IndexListing listing() const { return index_.listing(); }
  IndexReads reads() const { return index_.reads(); }
  IndexSpace space() const { return index_.space(); }

  // ---- State

  bool is_attached() const { return attached_; }
  bool IsReadable() const { return attached_ && monitor_.state() != DiskState::kFailed; }
  bool IsWritable() const { return attached_ && monitor_.state() == DiskState::kHealthy; }
  bool is_persistent() const { return options_.persistent; }
  const DiskCapacity& capacity() const { return capacity_; }
  uint64_t max_metadata_bytes() const { return MetadataBytesFor(capacity_.quota_bytes); }
  DiskMonitor& monitor() { return monitor_; }
  DiskStats stats();

  // Tells another process which data file the blocks are in. Both are 0 unless it is attached.
  struct Attachment {
    uint64_t directory_id = 0;
    uint64_t number = 0;  // another one each time, since the file may have been replaced
  };
  Attachment attachment() const;

 private:
  struct Workers;

  const DiskOptions& own_options() const { return options_.disks[0]; }
  void LogRecovery(const RecoveryReport& report, uint32_t old_block_bytes);
  void CloseFiles();

  const BlockCacheOptions options_;  // as they were at the open, and listing just this disk
  Storage& storage_;
  const Clock& clock_;
  const uint64_t seed_;
  const DiskIndex index_;
  DiskMonitor monitor_;
  DiskCapacity capacity_;

  // These are set before attached_ becomes true, and after that they are used only inside the gate.
  // The exception is that DiskQuotas measures the directory, so DiskQuotas::Leave must come before
  // Detach.
  std::unique_ptr<LockedDirectory> directory_;
  std::unique_ptr<File> data_;
  std::unique_ptr<CatalogFile> unloaded_catalog_;  // between OpenFiles and Load
  std::unique_ptr<MetadataCopy> metadata_;
  std::unique_ptr<Workers> workers_;
  uint64_t attachment_number_ = 0;
  std::atomic<bool> attached_ = false;
  StripedGate gate_;
};

}  // namespace datacache::internal
