// The disks of a cache as a whole. This class attaches them, runs their maintenance threads, tries
// failed disks again, and closes them. It also owns the parts that span all the disks.
//
// Thread-safe. attach_mutex_ keeps an invalidation from running while a disk is being attached. It
// is held across I/O and comes before every lock of those parts and of the disks. No read takes it.
#pragma once

#include <atomic>
#include <memory>
#include <vector>
#include "base/os/log.h"
#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "block/invalidation/invalidator.h"
#include "block/invalidation/peer_fence.h"
#include "block/memory/memory_tier.h"
#include "block/metadata/table_ttl_store.h"
#include "block/quota/disk_quotas.h"

namespace datacache::internal {

class DiskSet {
 public:
  // `options` lists at least one disk, unless the cache is switched off. `environment` must have a
  // storage. It and `log` must outlive the set.
  DiskSet(const BlockCacheOptions& options, const Environment& environment, Log& log);

  Status StartThreads();
  void Close();

  // Attaches the disks, and from then on retries those that fail. An error means that the cache
  // should not open. Until this call, and after Release, files can be opened but have no blocks.
  Status Acquire();

  // Detaches the disks without saving anything, and invalidates every open file. It is for a
  // process whose disks another has taken over.
  void Release();

  // With `fences_peers`, the invalidated bytes are not fetched back from a peer either. It calls no
  // host code, so it may run under a lock. Call FreeInvalidated after that lock.
  Status Invalidate(const Invalidation& what, ClearMode mode, bool fences_peers);

  // Frees the memory tier's ranges that nobody finds any more. That calls the host.
  void FreeInvalidated(Invalidation::Scope scope);

  // Frees what invalidated files and abandoned drafts still hold.
  void Sweep();

  // Applies the live options of the disks, but not that of the memory tier.
  void SetOptions(const BlockCacheOptions& options);

  // One round of the work of disk i's thread.
  void Maintain(size_t i);

  // A block that was written before a call of NextSave is saved once last_save() has reached the
  // result of that call.
  uint64_t NextSave() const;
  uint64_t last_save() const;

  size_t size() const { return disks_.size(); }
  uint32_t block_bytes() const { return block_bytes_; }
  Disk& operator[](size_t i) const { return *disks_[i]; }
  // The tier names files by their entries on the first disk. It is null if there is no disk.
  MemoryTier* memory_tier() const { return memory_tier_.get(); }
  OpenFiles& files() { return files_; }
  MetadataStore& metadata() { return metadata_; }
  TableTtlStore& table_ttls() { return table_ttls_; }
  const PeerFence& peer_fence() const { return peer_fence_; }

 private:
  std::vector<std::unique_ptr<Disk>> NewDisks(const BlockCacheOptions& options) const;
  std::vector<Disk*> DiskPointers() const;
  Status LockAll(std::vector<Status>& outcomes) ABSL_EXCLUSIVE_LOCKS_REQUIRED(attach_mutex_);
  Result<Epochs> OpenFilesOf(size_t i) ABSL_EXCLUSIVE_LOCKS_REQUIRED(attach_mutex_);
  Status Load(size_t i, bool is_stale) ABSL_EXCLUSIVE_LOCKS_REQUIRED(attach_mutex_);
  Status AttachLate(size_t i) ABSL_EXCLUSIVE_LOCKS_REQUIRED(attach_mutex_);
  void WakeThreads();
  Status FailAll(Status error);
  void FailToAttach(size_t i, Status error);
  void MaintainDisk(size_t i);
  void Remake(size_t i);
  void Retry(size_t i);

  const uint32_t block_bytes_;
  const Environment& environment_;
  Log& log_;
  const std::shared_ptr<Storage> memory_;
  const std::vector<std::unique_ptr<Disk>> disks_;
  DiskQuotas quotas_;
  MetadataStore metadata_;
  TableTtlStore table_ttls_;
  PeerFence peer_fence_;
  OpenFiles files_;
  const std::unique_ptr<MemoryTier> memory_tier_;

  Mutex attach_mutex_;
  Invalidator invalidator_ ABSL_GUARDED_BY(attach_mutex_);
  bool is_acquired_ ABSL_GUARDED_BY(attach_mutex_) = false;
  bool closed_ ABSL_GUARDED_BY(attach_mutex_) = false;
  std::atomic<bool> is_running_ = false;
  std::vector<std::atomic<uint64_t>> round_counts_;  // of each disk's maintenance

  std::vector<PeriodicThread> threads_;  // one for each disk; last, so that they stop first
};

}  // namespace datacache::internal
