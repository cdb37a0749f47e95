// The inside of the BlockCache. It addresses blocks by open file instead of by key, and takes
// each call to this process's disks or to the process that owns them. Both the public BlockCache
// and the scan path are built on it. Thread-safe.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "base/os/fork_guard.h"
#include "base/os/log.h"
#include "base/sync/mutex.h"
#include "base/sync/shared_counters.h"
#include "block/disk/environment.h"
#include "block/set/disk_requests.h"
#include "block/set/local_disks.h"
#include "block/sharing/sharing.h"
#include "block/size_monitor.h"
#include "datacache/block_cache.h"

namespace datacache::internal {

// Whether an invalidation is only of the blocks, or of a whole DataCache.
enum class Reach { kBlocks, kAllCaches };

class BlockStore {
 public:
  static Result<std::shared_ptr<BlockStore>> Open(const BlockCacheOptions& options, Logger logger,
                                                  Environment environment = {});
  ~BlockStore();

  // Flushes, stops the threads and gives up the directories. Later calls miss or do nothing.
  void Close();

  // Returns OK, or the reason why this file can never be cached.
  Status CheckCacheable(const FileId& id, const FileLabels& labels) const {
    return local_.CheckCacheable(id, labels);
  }

  // In a cache that processes share, a reader calls this before it opens its file or finds it
  // current. See InvalidationFeed.
  void CatchUp() {
    if (sharing_) sharing_->CatchUp();
  }
  InvalidationFeed* invalidation_feed() const { return sharing_.get(); }  // null unless shared

  // False while another process owns the disks.
  bool IsOwner() const { return !sharing_ || sharing_->IsOwner(); }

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
  bool Contains(const StoredFile& file, uint32_t block_id) const;
  // Like Contains, but in a shared cache it is quicker, and may be some seconds out of date.
  bool LooksCached(const StoredFile& file, uint32_t block_id) const;
  // Like Contains, and also makes the block recent.
  bool Refresh(const StoredFile& file, uint32_t block_id);
  bool Erase(const StoredFile& file, uint32_t block_id);

  // Call it before fetching a block that was missed. With kMissing, keep `claim` until the block is
  // written, and give its number to Write. With kInOtherProcess, wait for that process, but only
  // after fetching the blocks that were claimed.
  ClaimOutcome Claim(const std::shared_ptr<const StoredFile>& file, uint32_t block_id,
                     SharedClaim& claim);
  Status AwaitOtherProcesses(const StoredFile& file, std::span<const uint32_t> block_ids,
                             const CallContext& context);

  // The disk to which a new block should go, or none if no disk takes fills now.
  std::optional<size_t> DiskFor(const StoredFile& file, uint32_t block_id) const;
  // This does not deliver log lines. A Logger that called Flush would wait for the very fill that
  // it was called from.
  void Write(size_t disk, const StoredFile& file, BlockQueue queue, std::span<NewBlock> blocks);

  Status Flush();
  // `reach` tells the other processes what to drop. Here the caller drops the pages and results.
  Status Invalidate(const Invalidation& what, ClearMode mode, Reach reach);

  // Answers one of the requests in disk_requests.h. AskOr gives `fallback` in place of an error.
  template <typename Kind>
  Result<typename Kind::Reply> Ask(const Kind& request, Patience patience = Patience::kBrief) {
    return sharing_ ? sharing_->Ask(request, patience) : Answer(disks_, request);
  }
  template <typename Kind>
  typename Kind::Reply AskOr(const Kind& request, typename Kind::Reply fallback = {}) {
    Result<typename Kind::Reply> reply = Ask(request);
    return reply.ok() ? *std::move(reply) : std::move(fallback);
  }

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

  // See PeerFence.
  uint32_t LastInvalidationOf(std::string_view file_name, const FileLabels& labels);

  // The metadata has room for the encoded hotspots. The disks save them at their next maintenance.
  std::string StoredHotspots() { return AskOr(GetStoredHotspots()); }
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
  BlockCacheStats stats();

  uint32_t block_bytes() const { return options_.block_size_bytes; }
  uint64_t data_capacity_bytes();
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

  BlockStore(const BlockCacheOptions& options, std::unique_ptr<Log> log, Environment environment);
  Status Start(SharedStorage* shared_storage);
  bool IsRemote(const StoredFile& file) const { return sharing_ && sharing_->IsRemote(file); }
  Status InvalidateBlocks(const InvalidateAll& request);

  const BlockCacheOptions options_;  // as they were at the open, with the actual disks
  Mutex change_mutex_;               // held during a change of options; before every other lock
  mutable Mutex options_mutex_;
  BlockCacheOptions given_options_ ABSL_GUARDED_BY(options_mutex_);
  const Environment environment_;
  const std::unique_ptr<Log> log_;
  const ForkGuard fork_guard_;
  DiskSet disks_;
  LocalDisks local_;
  std::unique_ptr<Sharing> sharing_;  // null unless processes share the cache
  SizeMonitor size_monitor_;
  StripedCounters<LookupCounts> lookups_;
};

BlockQueue QueueOf(DataKind kind);

}  // namespace datacache::internal
