// The BlockCache from the inside: blocks by open file instead of by key, spread over the disks.
// Both the public BlockCache and the scan path are built on it. Thread-safe.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <span>

#include "base/os/fork_guard.h"
#include "base/os/log.h"
#include "base/sync/mutex.h"
#include "base/sync/pool.h"
#include "block/disk_set.h"
#include "block/environment.h"
#include "block/size_monitor.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

// One version of a file, open on every disk. After an invalidation that covers it, it finds and
// stores nothing. It must not outlive its BlockStore.
class StoredFile {
 public:
  ~StoredFile();

  // Equal for the handles of one version, unless an invalidation of it came between them.
  const void* identity() const {
    return entries_.empty() ? this : static_cast<const void*>(entries_[0]);
  }

  // Whether there has been no invalidation at all since it was opened. If there has, open it again.
  bool IsCurrent() const { return invalidation_count_ == disks_.invalidation_count(); }

  // How many invalidations there had been when it was opened.
  uint64_t invalidation_count() const { return invalidation_count_; }

  // Names the file's entry on a disk. The entry lasts while the file is open or has a block there,
  // and until an invalidation covers the file.
  uint64_t EntryNumberOn(size_t disk) const { return entries_[disk]->serial; }

 private:
  friend class BlockStore;
  explicit StoredFile(const DiskSet& disks) : disks_(disks) {}

  const DiskSet& disks_;
  DiskSet::FileEntries entries_;
  uint64_t invalidation_count_ = 0;
  uint64_t placement_seed_ = 0;
  uint64_t size_bytes_ = 0;
};

class BlockStore {
 public:
  static Result<std::shared_ptr<BlockStore>> Open(const BlockCacheOptions& options, Logger logger,
                                                  Environment environment = {});
  ~BlockStore();

  // Flushes, stops the threads and gives up the directories. Later calls miss or do nothing.
  void Close();

  // OK, or why such a file is never cached.
  Status CheckCacheable(const FileId& id, const FileLabels& labels) const;

  static bool LabelsFit(const FileLabels& labels) {
    return labels.table.size() + labels.partition.size() <= kMaxTextBytes;
  }

  // The file is cacheable.
  std::shared_ptr<const StoredFile> OpenFile(const FileId& id, const FileLabels& labels);

  // A file that the host is writing: it takes full blocks, which nobody finds until it is named.
  // If its handle goes first, Sweep or the next maintenance frees them.
  std::shared_ptr<const StoredFile> OpenDraft(const FileLabels& labels);
  // `id` is cacheable, and no write is running. False if it is not to be kept after all.
  bool NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels);
  void Sweep();

  // Of the parts that are still open, sets `hit` on those that it serves. With a `bypass` it may
  // set `bypassed` instead.
  void Read(std::span<PartRead> parts, Bypass* bypass = nullptr);
  bool Contains(const StoredFile& file, uint32_t block_id) const {
    return Find(file, block_id, false);
  }
  // The same, and makes it recent.
  bool Refresh(const StoredFile& file, uint32_t block_id) { return Find(file, block_id, true); }
  bool Erase(const StoredFile& file, uint32_t block_id);

  // Where a new block should go; none if no disk takes fills now.
  std::optional<size_t> DiskFor(const StoredFile& file, uint32_t block_id) const;
  // Leaves its log lines to a later call: a Logger that flushed would wait for the fill that it is
  // in.
  void Write(size_t disk, const StoredFile& file, BlockQueue queue, std::span<NewBlock> blocks);

  Status Flush();
  Status Invalidate(const Invalidation& what, ClearMode mode = ClearMode::kSync);

  // Applies `change` to the options in force, unless that fails or leaves them invalid. It
  // leaves its log lines to DeliverLog.
  Status ChangeOptions(absl::FunctionRef<Status(BlockCacheOptions&)> change);
  BlockCacheOptions options() const { return *given_options_.Lock(); }
  NoteKeeper& notes() { return disks_.notes(); }
  void DeliverLog() { log_->Deliver(); }

  // One round of each disk's background work, for an Environment without threads.
  void Maintain();

  // For the size curve, once for each part that a caller asks for, cached or not.
  void NoteUses(std::span<const PartRead> parts);
  SizeMonitor& size_monitor() { return size_monitor_; }

  void CountLookups(uint64_t hit_count, uint64_t miss_count);
  BlockCacheStats stats() const;

  uint32_t block_bytes() const { return options_.block_size_bytes; }
  uint64_t data_capacity_bytes() const;
  const DiskSet& disks() const { return disks_; }
  size_t disk_count() const { return disks_.size(); }
  std::optional<uint64_t> max_query_fill_bytes(size_t disk) const {
    return options_.disks[disk].max_query_fill_bytes;
  }
  bool InForkedChild() const { return fork_guard_.InChild(); }
  const Clock& clock() const { return *environment_.clock; }

 private:
  BlockStore(const BlockCacheOptions& options, std::unique_ptr<Log> log, Environment environment);
  std::optional<size_t> PickDisk(uint64_t hash, bool writable_only) const;
  void ReadFromDisks(std::span<PartRead> parts, Bypass* bypass);
  bool Find(const StoredFile& file, uint32_t block_id, bool refreshes) const;
  size_t HomeOf(const StoredFile& file, uint32_t block_id) const;

  const BlockCacheOptions options_;  // at the open, with the actual disks
  Mutex change_mutex_;               // before any other lock
  Guarded<BlockCacheOptions> given_options_;
  const Environment environment_;
  const std::unique_ptr<Log> log_;
  const ForkGuard fork_guard_;
  DiskSet disks_;
  Pool<ReadWorkspace> workspaces_;
  SizeMonitor size_monitor_;
  std::atomic<uint64_t> draft_count_ = 0;
  std::atomic<uint64_t> hit_count_ = 0;
  std::atomic<uint64_t> miss_count_ = 0;
};

BlockQueue QueueOf(DataKind kind);

}  // namespace datacache::internal
