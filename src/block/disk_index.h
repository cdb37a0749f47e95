// All that one disk knows, in memory: its files and blocks, their order, and their space. It
// decides and does no I/O. Not thread-safe; each call works on a few hundred blocks or on one
// file, so that the lock around it is never held for long.
//
// A block is born pinned and unlinked (Admit), becomes findable once its bytes are written
// (Publish), and is unlinked again by eviction or Drop. Its units are freed only when it is neither
// linked nor pinned, so they are never reused under a reader.
#pragma once

#include <absl/container/btree_set.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "base/os/clock.h"
#include "block/block.h"
#include "block/budget.h"
#include "block/data_space.h"
#include "block/disk_load.h"
#include "block/expiry_book.h"
#include "block/file_table.h"
#include "block/queue_set.h"
#include "block/record_book.h"
#include "datacache/block_cache.h"
#include "model/invalidation.h"

namespace datacache::internal {

// What a read means for eviction.
enum class Use : uint8_t {
  kNew,       // counts as a use
  kSamePass,  // goes on with a use that was counted
  kNone,
};

// Work on at most about this many blocks is done under the lock at a time.
inline constexpr size_t kBlocksPerStep = 256;

class DiskIndex {
 public:
  DiskIndex(const BlockCacheOptions& options, const QueueShares& shares, const Clock& clock,
            TextHasher hash, uint64_t seed);

  // ---- Files

  const FileTable& files() const { return files_; }
  FileEntry& OpenFile(const FileId& id, FileKey key, const FileLabels& labels);
  void CloseFile(FileEntry& file);
  void ApplyLabels(FileEntry& file, const FileLabels& labels);  // it is open and live

  // A file that is being written. If it is closed before it is named, it is invalidated.
  FileEntry& OpenDraft(FileKey key, const FileLabels& labels);
  // It is live, and none of its blocks is pinned. Another entry for that id is invalidated.
  void NameDraft(FileEntry& draft, const FileId& id, FileKey key, const FileLabels& labels);

  // Takes effect at once. Sweep then frees the blocks and removes the records.
  void Invalidate(const Invalidation& what);
  bool Sweep();  // one step; true if there may be more

  // ---- Reading

  static Block* Find(const FileEntry& file, uint32_t block_id);
  // A disposable block moves to `queue`, since it has turned out to be of use.
  Block* Pin(const FileEntry& file, uint32_t block_id, Use use, BlockQueue queue);
  void Refresh(Block& block);  // makes it recent, without counting as a use
  void Unpin(Block& block);
  void Drop(Block& block);  // does nothing if it is not linked

  // ---- Writing

  enum class Verdict {
    kAdmitted,
    kPresent,      // there is nothing to write
    kAgain,        // discard what is due, and ask again
    kGrowCatalog,  // reserve WantedCatalogCells, and ask again
    kNoRoom,       // all that is left is pinned, or the block is larger than the disk
    kInvalidated,
  };
  struct Admission {
    Verdict verdict;
    Block* block = nullptr;
  };

  // Makes room for a block. Unpin it in the end, with or without Publish.
  Admission Admit(FileEntry& file, uint32_t block_id, BlockQueue queue);

  // `use_count` is how often it was read while it waited. False if its file has been invalidated.
  bool Publish(Block& block, uint32_t use_count, uint32_t age_seconds);

  // ---- Expiry. Each call is one step, and true if there may be more.

  ExpiryBook& expiry() { return expiry_; }
  bool ReviewDueFiles();
  bool ReviewTable(std::optional<std::string_view> table,
                   std::optional<FileKey>& cursor);  // or all

  // ---- Space

  DiskLoad& load() { return load_; }
  DataSpace& data() { return data_; }
  RecordBook& records() { return records_; }

  // New blocks obey it at once; EvictExcess makes the old ones.
  void SetBudget(Budget budget);
  const Budget& budget() const { return budget_; }
  bool EvictExcess();  // one step; true if there is more

  void SetEarlyEviction(const EarlyEvictionOptions& options) { early_eviction_ = options; }
  bool EvictEarly();  // one step; true if there is more

  // Whether it is full, or has had to evict since the last call.
  bool HasBeenFull();

  // The catalog file has room for this many cells; more than now if it should grow.
  void SetReservedCells(uint32_t count);
  uint32_t reserved_cells() const { return reserved_cells_; }
  uint32_t WantedCatalogCells() const;

  // One step of a walk that moves records from above the catalog's limit, during a save. With
  // `drop_data` it also drops the blocks that lie above the data limit. True if there is more.
  bool VacateAboveLimits(std::optional<FileKey>& cursor, bool drop_data);

  // ---- Saving. CatalogWriter gives the order of these.

  enum class Progress { kDone, kMore, kNeedsFreeCells };
  Progress RenewOutdatedRecords();
  bool CollectRecords(uint64_t salt, CatalogChanges& changes);  // true if there may be more
  bool CollectUsage(uint64_t salt, CatalogChanges& changes);    // the same
  bool HasUnsavedChanges() const { return records_.HasChanges() || !outdated_.empty(); }

  // For a disk that is to get new files: drops the erasures and discards that were due in the old
  // ones. It has no blocks.
  void ForgetStoredState();

  uint64_t generation() const { return generation_; }
  void set_generation(uint64_t generation) { generation_ = generation; }

  // ---- Recovery, which claims the units and cells itself

  // Opens the file. Null if it has been restored already.
  FileEntry* RestoreFile(const FileId& id, const FileLabels& labels, uint64_t number,
                         Extent record);

  // Blocks come most recent first. False if this one is not wanted.
  bool RestoreBlock(Block::Owner block);
  void AdvanceStampsTo(uint64_t stamp);

  uint64_t block_count() const { return block_count_; }
  void AddStats(DiskStats& stats) const;

 private:
  uint64_t NextStamp();
  bool MoveFileRecord(FileEntry& file);
  void RenewFileRecord(FileEntry& file);
  void RemoveFileRecord(FileEntry& file);
  void DeleteIfUnused(FileEntry& file);

  bool FitsInline(const FileEntry& file) const;
  Block* Place(FileEntry& file, uint32_t block_id, std::span<const Extent> extents);
  void Free(Block& block);
  void Unlink(Block& block);
  bool EvictOne(Demand demand = {});
  bool EvictForHole(uint32_t unit_count, Demand demand, Extent& cleared);
  void Evict(Block& block, Demand demand, bool is_idle);

  BlockQueue SettleQueue(const Block& block, BlockQueue kind);
  void ReviewFile(FileEntry& file);

  const Clock& clock_;
  const uint32_t max_file_count_;
  const uint32_t max_inline_count_;
  FileTable files_;
  QueueSet queues_;
  ExpiryBook expiry_;
  DiskLoad load_;
  DataSpace data_;
  RecordBook records_;
  absl::btree_set<FileEntry*> outdated_;  // their saved records have old labels

  Budget budget_;
  uint32_t reserved_cells_ = 0;
  uint64_t generation_;
  uint64_t last_stamp_ = 0;
  uint32_t sweep_from_id_ = 0;  // the block at which the last step of Sweep stopped

  uint64_t block_count_ = 0;     // linked
  uint32_t recorded_files_ = 0;  // those with a block
  uint32_t inline_count_ = 0;
  uint64_t inline_cells_ = 0;

  EarlyEvictionOptions early_eviction_;
  bool is_evicting_early_ = false;
  bool has_evicted_for_fill_ = false;
};

}  // namespace datacache::internal
