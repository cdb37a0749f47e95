// The inside of the BlockCache. It addresses blocks by open file instead of by key, and chooses
// each block's disk. Both the public BlockCache and the scan path are built on it. Thread-safe.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <span>

#include "base/os/fork_guard.h"
#include "base/os/log.h"
#include "base/sync/mutex.h"
#include "base/sync/pool.h"
#include "base/sync/shared_counters.h"
#include "block/disk/environment.h"
#include "block/disk_set.h"
#include "block/size_monitor.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

// One version of a file, open on every disk. After an invalidation that covers it, reads through it
// miss and writes store nothing. It must not outlive its BlockStore.
class StoredFile {
 public:
  ~StoredFile();

  // Two handles of the same version have the same identity, unless the file was invalidated between
  // their opens.
  const void* identity() const {
    return entries_.empty() ? this : static_cast<const void*>(entries_[0]);
  }

  // False once anything has been invalidated since this handle was opened. The caller should then
  // open the file again.
  bool IsCurrent() const { return invalidation_count_ == files_.invalidation_count(); }

  // How many invalidations there had been when it was opened.
  uint64_t invalidation_count() const { return invalidation_count_; }

  // Names the file in the memory tier. The cache must have a disk.
  FileEntry& memory_key() const { return *entries_[0]; }

  // Names the file's entry on a disk. The entry lasts while the file is open or has a block there,
  // and until an invalidation covers the file.
  uint64_t EntryNumberOn(size_t disk) const { return entries_[disk]->serial; }

 private:
  friend class BlockStore;
  explicit StoredFile(const OpenFiles& files) : files_(files) {}

  const OpenFiles& files_;
  OpenFiles::Entries entries_;
  uint64_t invalidation_count_ = 0;
  uint64_t spread_seed_ = 0;
  uint64_t size_bytes_ = 0;
};

class BlockStore {
 public:
  static Result<std::shared_ptr<BlockStore>> Open(const BlockCacheOptions& options, Logger logger,
                                                  Environment environment = {});
  ~BlockStore();

  // Flushes, stops the threads and gives up the directories. Later calls miss or do nothing.
  void Close();

  // Returns OK, or the reason why this file can never be cached.
  Status CheckCacheable(const FileId& id, const FileLabels& labels) const;

  static bool LabelsFit(const FileLabels& labels) {
    return labels.table.size() + labels.partition.size() <= kMaxTextBytes;
  }

  // The file must be cacheable.
  std::shared_ptr<const StoredFile> OpenFile(const FileId& id, const FileLabels& labels);

  // Opens a draft: a file that the host is still writing. It accepts full blocks, which no reader
  // finds until the draft is named. If the handle is destroyed first, Sweep or the next maintenance
  // frees them.
  std::shared_ptr<const StoredFile> OpenDraft(const FileLabels& labels);
  // `id` must be cacheable, and no write to the draft may be running. Returns false if the draft is
  // not to be kept after all.
  bool NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels);
  void Sweep() { disks_.Sweep(); }

  // Null while the memory tier is off.
  MemoryTier* memory_tier() const {
    MemoryTier* const tier = disks_.memory_tier();
    return tier != nullptr && tier->is_on() ? tier : nullptr;
  }

  // Sets `hit` on the slices that the memory tier serves.
  void ReadFromMemory(std::span<BlockSlice> slices);

  // Tells the disks of a slice that the memory tier has served, so that its block stays there too.
  void NoteUse(const BlockSlice& slice);

  // Reads the slices that are still open from the disks, and sets `hit` on those that it serves.
  // With a `bypass`, it may set `bypassed` instead.
  void Read(std::span<BlockSlice> slices, Bypass* bypass = nullptr);
  bool Contains(const StoredFile& file, uint32_t block_id) const {
    return Find(file, block_id, false);
  }
  // Like Contains, and also makes the block recent.
  bool Refresh(const StoredFile& file, uint32_t block_id) { return Find(file, block_id, true); }
  bool Erase(const StoredFile& file, uint32_t block_id);

  // The disk to which a new block should go, or none if no disk takes fills now.
  std::optional<size_t> DiskFor(const StoredFile& file, uint32_t block_id) const;
  // This does not deliver log lines. A Logger that called Flush would wait for the very fill that
  // it was called from.
  void Write(size_t disk, const StoredFile& file, BlockQueue queue, std::span<NewBlock> blocks);

  Status Flush();
  Status Invalidate(const Invalidation& what, ClearMode mode = ClearMode::kSync);

  // One change of the options. Changes take turns: while this object exists, no other can begin, so
  // the caller can read the options in force and base its own on them.
  class OptionsChange {
   public:
    explicit OptionsChange(BlockStore& store) : store_(store), lock_(store.change_mutex_) {}

    // Fails, and changes nothing, if the options are invalid or differ in one that is not live.
    // Call AfterOptionsChange once the change has ended.
    Status Apply(const BlockCacheOptions& options) const;

   private:
    BlockStore& store_;
    const MutexLock lock_;
  };
  // The part of a change that calls the host, and so must run without a lock.
  void AfterOptionsChange();
  BlockCacheOptions options() const;

  TableTtlStore& table_ttls() { return disks_.table_ttls(); }

  // See PeerFence.
  uint32_t LastInvalidationOf(std::string_view file_name, const FileLabels& labels) const {
    return disks_.peer_fence().LastInvalidationOf(file_name, labels);
  }

  // The metadata has room for the encoded hotspots. The disks save them at their next maintenance.
  std::string StoredHotspots() { return disks_.metadata().Get(DocumentKind::kHotspots).bytes; }
  uint64_t RoomForHotspots();
  void StoreHotspots(std::string bytes) {
    disks_.metadata().Set(DocumentKind::kHotspots, std::move(bytes));
  }

  // Passes the waiting log lines to the host. The caller must hold no lock.
  void DeliverLog() { log_->Deliver(); }

  // One round of each disk's background work, for an Environment without threads.
  void Maintain();

  // Feeds the size curve. Call it once for each slice that a reader asks for, whether that is
  // cached or not.
  void SampleUses(std::span<const BlockSlice> slices);
  SizeMonitor& size_monitor() { return size_monitor_; }

  void CountLookups(uint64_t hit_count, uint64_t miss_count) {
    lookups_.Add({hit_count, miss_count});
  }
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
  struct LookupCounts {
    uint64_t hit_count;
    uint64_t miss_count;
  };

  // The memory that one read works in.
  struct Workspace {
    std::vector<BlockSlice*> order;
    SliceReader reader;
  };

  BlockStore(const BlockCacheOptions& options, std::unique_ptr<Log> log, Environment environment);
  std::optional<size_t> PickDisk(uint64_t hash, bool writable_only) const;
  void ReadFromDisks(std::span<BlockSlice> slices, Bypass* bypass);
  bool Find(const StoredFile& file, uint32_t block_id, bool refreshes) const;
  size_t HomeOf(const StoredFile& file, uint32_t block_id) const;

  const BlockCacheOptions options_;  // as they were at the open, with the actual disks
  Mutex change_mutex_;               // held during a change of options; before every other lock
  mutable Mutex options_mutex_;
  BlockCacheOptions given_options_ ABSL_GUARDED_BY(options_mutex_);
  const Environment environment_;
  const std::unique_ptr<Log> log_;
  const ForkGuard fork_guard_;
  DiskSet disks_;
  Pool<Workspace> workspaces_;
  SizeMonitor size_monitor_;
  std::atomic<uint64_t> draft_count_ = 0;
  StripedCounters<LookupCounts> lookups_;
};

BlockQueue QueueOf(DataKind kind);

}  // namespace datacache::internal
