// The disks of a cache as a whole. This class attaches them, runs their maintenance threads, tries
// failed disks again, and closes them. It also owns the parts that span all the disks.
//
// Thread-safe. attach_mutex_ keeps an invalidation from running while a disk is being attached. It
// is held across I/O and comes before every lock of those parts and of the disks. No read takes it.
#pragma once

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

  Status Open();
  void Close();

  // With `fences_peers`, the invalidated bytes are not fetched back from a peer either.
  Status Invalidate(const Invalidation& what, ClearMode mode, bool fences_peers);

  // Frees what invalidated files and abandoned drafts still hold.
  void Sweep();

  // Only live options may differ from the present ones. The caller then trims the memory tier.
  void SetOptions(const BlockCacheOptions& options);

  // One round of the work of disk i's thread.
  void Maintain(size_t i);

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
  Status InvalidateDisks(const Invalidation& what, ClearMode mode, bool fences_peers);
  void WakeThreads();
  void FailToAttach(size_t i, Status error);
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
  bool closed_ ABSL_GUARDED_BY(attach_mutex_) = false;

  std::vector<PeriodicThread> threads_;  // one for each disk; last, so that they stop first
};

}  // namespace datacache::internal
