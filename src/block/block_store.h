// The BlockCache from the inside: blocks by open file instead of by key, spread over the disks.
// Both the public BlockCache and the scan path are built on it. Thread-safe.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <span>

#include "base/fork_guard.h"
#include "base/log.h"
#include "base/pool.h"
#include "block/disk_set.h"
#include "block/environment.h"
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

 private:
  friend class BlockStore;
  explicit StoredFile(const DiskSet& disks) : disks_(disks) {}

  const DiskSet& disks_;
  DiskSet::FileEntries entries_;
  uint64_t invalidation_count_ = 0;
  uint64_t placement_seed_ = 0;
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

  // The file is cacheable.
  std::shared_ptr<const StoredFile> OpenFile(const FileId& id, const FileLabels& labels);

  // Sets `hit` on the parts that it serves, of those that do not have it yet.
  void Read(std::span<PartRead> parts);
  bool Contains(const StoredFile& file, uint32_t block_id) const;
  bool Erase(const StoredFile& file, uint32_t block_id);

  // Where a new block should go; none if no disk takes fills now.
  std::optional<size_t> DiskFor(const StoredFile& file, uint32_t block_id) const;
  // Leaves its log lines to a later call: a Logger that flushed would wait for the fill that it is
  // in.
  void Write(size_t disk, const StoredFile& file, Queue queue, std::span<NewBlock> blocks);

  Status Flush();
  Status Invalidate(const Invalidation& what, ClearMode mode = ClearMode::kSync);

  // One round of each disk's background work, for an Environment without threads.
  void Maintain();

  void CountLookups(uint64_t hit_count, uint64_t miss_count);
  BlockCacheStats stats() const;

  uint32_t block_bytes() const { return options_.block_size_bytes; }
  size_t disk_count() const { return disks_.size(); }
  bool InForkedChild() const { return fork_guard_.InChild(); }
  const Clock& clock() const { return *environment_.clock; }

 private:
  BlockStore(BlockCacheOptions options, std::unique_ptr<Log> log, Environment environment);
  std::optional<size_t> PickDisk(uint64_t hash, bool writable_only) const;
  size_t HomeOf(const StoredFile& file, uint32_t block_id) const;

  const BlockCacheOptions options_;
  const Environment environment_;
  const std::unique_ptr<Log> log_;
  const ForkGuard fork_guard_;
  DiskSet disks_;
  Pool<ReadWorkspace> workspaces_;
  std::atomic<uint64_t> hit_count_ = 0;
  std::atomic<uint64_t> miss_count_ = 0;
};

Queue QueueOf(DataKind kind);

}  // namespace datacache::internal
