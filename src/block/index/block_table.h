// The life cycle of a disk's blocks, and of the file entries that they keep alive.
//
// A block is in one of three states:
//
//   admitted  It has its space and is being written. It is pinned by its writer, and not linked.
//   linked    Readers can find it, it is in the eviction order, and it has a catalog record.
//   dropped   It was evicted, invalidated or found damaged while a reader had it pinned.
//
// A block is freed when it is neither linked nor pinned, so its space is never reused while a
// thread reads or writes it. A file entry is deleted when it is not open and has no block.
#pragma once

#include <algorithm>
#include <cstdint>
#include "base/os/clock.h"
#include "block/index/block.h"
#include "block/index/catalog_space.h"
#include "block/index/data_space.h"
#include "block/index/file_table.h"
#include "block/index/queue_set.h"
#include "block/index/ttl_schedule.h"
#include "block/index/use_buffer.h"

namespace datacache::internal {

// Issues the stamps that order a disk's events. Not thread-safe.
class Stamps {
 public:
  explicit Stamps(const Clock& clock) : clock_(clock) {}

  uint64_t Next() { return NextAt(clock_.UnixSeconds()); }
  uint64_t NextAt(uint32_t unix_seconds) { return last_ = StampAfter(last_, unix_seconds); }
  void AdvanceTo(uint64_t stamp) { last_ = std::max(last_, stamp); }

 private:
  const Clock& clock_;
  uint64_t last_ = 0;
};

// The structures that describe one disk. The classes that change several of them together, such as
// BlockTable and Evictor, work on these. They are all guarded by the DiskIndex's lock.
struct IndexTables {
  IndexTables(const BlockCacheOptions& options, const QueueShares& shares, const Clock& given_clock,
              TextHasher hash, uint64_t first_file_number);

  const Clock& clock;
  Stamps stamps;
  FileTable files;
  QueueSet queues;
  TtlSchedule ttls;
  DataSpace data;
  DirtyRecords dirty;
  CatalogSpace catalog;
};

// Moves blocks between their states, and keeps the tables consistent with that. Not thread-safe.
class BlockTable {
 public:
  explicit BlockTable(IndexTables& tables) : tables_(tables) {}

  // Returns the linked block, or null if there is none or the file has been invalidated.
  static Block* Find(const FileEntry& file, uint32_t block_id);

  // Applies a read of a linked block to the eviction order. A disposable block moves to the
  // reader's queue, because it has turned out to be useful.
  void RecordUse(const BlockUse& use);

  void Unpin(Block& block);
  void Free(Block& block);     // for a caller whom BlockPins::Unpin has told to
  void Refresh(Block& block);  // makes it recent, without counting a use

  // Takes over a new block that has its units and cells. The block is then admitted, and pinned
  // once.
  Block& Admit(Block::Owner block);

  // Links an admitted block whose bytes are written. `use_count` is how often it was read while it
  // waited, and `age_seconds` how old its bytes are. Returns false if its file has been
  // invalidated.
  bool Publish(Block& block, uint32_t use_count, uint32_t age_seconds);

  // Links a block that recovery found. The most recently used must come first. Returns false if the
  // file has that block already.
  bool Restore(Block::Owner block);

  // Both unlink a block. Drop does nothing if it is not linked. Evict also counts the eviction, and
  // lets the policy remember the block.
  void Drop(Block& block);
  void Evict(Block& block, Demand demand, bool is_idle);

  void CloseFile(FileEntry& file);

  // Keeps a live file open until Unwatch, for one watcher. Once the file has been invalidated and
  // swept, it is among those that NextSweptWatched returns.
  static void Watch(FileEntry& file);
  void Unwatch(FileEntry& file);
  FileEntry* NextSweptWatched() const { return swept_watched_.front(); }

  // Does one step of dropping the blocks of invalidated files. Returns true if there may be more.
  bool Sweep();

  uint64_t linked_count() const { return linked_count_; }
  uint32_t inline_count() const { return inline_count_; }
  uint64_t inline_cells() const { return inline_cells_; }
  void AddStats(DiskStats& stats) const;

 private:
  Block& Adopt(Block::Owner block);
  void MarkLinked(Block& block);
  void Unlink(Block& block);
  void DeleteIfUnused(FileEntry& file);

  IndexTables& tables_;
  uint64_t linked_count_ = 0;
  uint64_t unlinked_units_ = 0;  // of the admitted and the dropped blocks
  uint32_t inline_count_ = 0;
  uint64_t inline_cells_ = 0;
  IntrusiveList<FileEntry> swept_watched_;
  uint32_t sweep_from_id_ = 0;  // the block at which the last step of Sweep stopped
};

}  // namespace datacache::internal
