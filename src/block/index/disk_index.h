// Everything that one disk knows in memory: its files and blocks, their eviction order, and their
// space. The index makes decisions and does no I/O.
//
// One lock guards all of it, and only disk_index.cc takes that lock. Hits, and the opening and
// closing of cached files, take it as readers. Other code uses the index through the six
// thread-safe views below, each made for one kind of caller. No call goes to a higher layer while
// it holds the lock. Except for Restore, no call holds it for more than one step, which is
// kBlocksPerStep blocks or one file. A call that has more to do releases the lock between steps,
// and lets waiting threads go first.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>
#include "block/index/block_admitter.h"
#include "block/index/record_collector.h"
#include "block/index/restorer.h"

namespace datacache::internal {

struct IndexState;  // the lock, and all that it guards

// A copy of what the index knows of a live file.
struct FileSummary {
  FileId id;
  FileKey key;
  std::string table;
  std::string partition;
  uint32_t ttl_seconds = 0;
  uint64_t cached_bytes = 0;
};

// Opens, labels and invalidates files. The returned entries are handles to pass back to the index.
// Only their `serial`, which never changes, may be read without it. FileOpener has the
// preconditions.
class IndexFiles {
 public:
  explicit IndexFiles(IndexState& state) : state_(state) {}

  // If `known` is given, it gets the file's table, partition and TTL.
  FileEntry& Open(const FileId& id, FileKey key, const FileLabels& labels,
                  FileSummary* known = nullptr) const;
  FileEntry* OpenUnchanged(const FileId& id, FileKey key, const FileLabels& labels) const;
  FileEntry& OpenDraft(FileKey key, const FileLabels& labels) const;
  void NameDraft(FileEntry& draft, const FileId& id, FileKey key, const FileLabels& labels) const;
  void ApplyLabels(FileEntry& file, const FileLabels& labels) const;
  void Close(FileEntry& file) const;

  // BlockTable explains these. Watch fails if the file has been invalidated.
  bool Watch(FileEntry& file) const;
  void Unwatch(FileEntry& file) const;
  FileEntry* NextSweptWatched() const;

  // Invalidate takes effect at once. Sweep then frees the blocks and removes their records.
  void Invalidate(const Invalidation& what) const;
  void Sweep() const;

  // Moves blocks into or out of the TTL queue: those of `changed_table`, or all if it is not given.
  void SetTableTtls(std::shared_ptr<const TableTtls> ttls,
                    std::optional<std::string_view> changed_table) const;
  void ExpireBlocks() const;

 private:
  IndexState& state_;
};

// Tells what the index holds, without changing it.
class IndexListing {
 public:
  explicit IndexListing(IndexState& state) : state_(state) {}

  // These return nothing for a file that is unknown or has been invalidated.
  std::optional<FileSummary> Describe(const FileEntry& file) const;
  std::optional<FileSummary> Describe(const FileId& id) const;
  std::vector<FileSummary> DescribeVersions(std::string_view file_name) const;
  std::vector<uint32_t> BlockIdsOf(const FileId& id) const;

  std::vector<std::string> Tables() const;  // with the empty name for files without a table
  uint64_t CachedBytesOf(std::string_view table, std::optional<std::string_view> partition) const;

  // One step of a walk over all the files: moves `cursor` to the next key, and returns the live
  // files that have that key, except drafts. Returns nothing at the end.
  std::optional<std::vector<FileSummary>> NextFiles(std::optional<FileKey>& cursor) const;

  void AddStats(DiskStats& stats) const;

 private:
  IndexState& state_;
};

// One block of a batch of reads.
struct BlockLookup {
  const FileEntry* file = nullptr;
  uint32_t block_id = 0;
  Use use = Use::kNone;
  BlockQueue queue = BlockQueue::kDisposable;  // the reader's; see BlockTable::RecordUse
  uint32_t new_use_count = 0;                  // one call can use a block several times
  uint64_t wanted_bytes = 0;
  Block* block = nullptr;    // set by Pin if the block is cached
  int error = 0;             // set by the reader if the block could not be read
  bool was_dropped = false;  // set by Unpin if the error made it drop the block
};

// Pins blocks for reading. A hit takes the lock once, as a reader.
class IndexReads {
 public:
  explicit IndexReads(IndexState& state) : state_(state) {}

  struct Batch {
    size_t pinned_count = 0;
    uint64_t device_bytes = 0;  // wanted from the device; 0 for inline blocks and in-memory disks
  };

  // Pins the blocks that are cached, and notes their uses. Unpin also drops the blocks that have an
  // error, so that they are fetched again.
  Batch Pin(std::span<BlockLookup> lookups) const;
  void Unpin(std::span<BlockLookup> lookups) const;

  // Notes the use of a block that was read elsewhere, and returns whether this disk has it.
  bool NoteUse(const BlockLookup& lookup) const;

  // Each returns whether the block was cached. `refreshes` makes the block recent.
  bool Contains(const FileEntry& file, uint32_t block_id, bool refreshes) const;
  bool Erase(const FileEntry& file, uint32_t block_id) const;

 private:
  IndexState& state_;
};

// One block of a batch of writes.
struct PinnedWrite {
  Block* block = nullptr;
  std::span<const std::byte> bytes;
  uint32_t use_count = 0;  // see BlockTable::Publish
  uint32_t age_seconds = 0;
  int error = 0;                 // set by the writer
  bool was_invalidated = false;  // set by Publish
  bool was_linked = false;       // set by Publish; false if another writer was quicker
};

// Admits new blocks, and makes them visible once they are written.
class IndexFills {
 public:
  explicit IndexFills(IndexState& state) : state_(state) {}

  Admission Admit(FileEntry& file, uint32_t block_id, BlockQueue queue) const;
  void Publish(std::span<PinnedWrite> writes) const;  // those that have no error
  void Unpin(std::span<const PinnedWrite> writes) const;

 private:
  IndexState& state_;
};

// Limits the disk's space, and gives freed space back. Evictor and DataSpace explain the calls.
class IndexSpace {
 public:
  explicit IndexSpace(IndexState& state) : state_(state) {}

  struct Snapshot {
    uint32_t limit_units = 0;
    uint32_t block_units = 0;  // the units that blocks hold
    uint32_t end_unit = 0;     // the end of the last extent that is in use
    uint64_t punched_count = 0;
    uint64_t peak_block_count = 0;
    uint32_t reserved_cells = 0;
    bool has_records_above_budget = false;
  };
  Snapshot snapshot() const;

  void SetBudget(Budget budget) const;
  void SetEarlyEviction(const EarlyEvictionOptions& options) const;
  void EvictExcess() const;
  void EvictEarly() const;
  bool HasBeenFull() const;

  // While blocks lie above a lowered limit, the holes between them must take no space.
  void DiscardHolesIfAboveLimit() const;
  std::vector<Extent> TakeDiscards() const;
  void Discarded(Extent extent) const;
  void AssumePunched(uint64_t hole_count) const;

 private:
  IndexState& state_;
};

// Connects the index to its catalog. RecordCollector and DirtyRecords explain the calls.
class IndexRecords {
 public:
  explicit IndexRecords(IndexState& state) : state_(state) {}

  struct Snapshot {
    uint64_t generation = 0;
    uint64_t block_count = 0;
    uint32_t reserved_cells = 0;
    uint32_t wanted_cells = 0;
    bool has_changes = false;
    bool has_old_copies = false;
  };
  Snapshot snapshot() const;

  // Fills an index that has no blocks. It holds the lock throughout, so when a disk is attached
  // late, the opening of files waits for it.
  RecoveryReport Restore(const CatalogScan& scan, uint64_t data_file_bytes) const;

  // Forgets the erasures and discards that were due in files that have been deleted. The index must
  // have no blocks.
  void ForgetStoredState() const;

  void BeginSave() const;
  RecordCollector::Progress RenewOutdatedRecords() const;  // one step
  void VacateAboveLimits(bool drop_data) const;
  bool CollectRecords(uint64_t salt, CatalogChanges& changes) const;  // one step
  bool CollectUsage(uint64_t salt, CatalogChanges& changes) const;    // one step
  bool FreeOldCopies() const;
  std::vector<Extent> TakeErased() const;

  // The first is for a catalog file that has grown. The second reserves only what the budget and
  // the present records need, and returns that number of cells.
  void SetReservedCells(uint32_t cell_count) const;
  uint32_t ShrinkReservedCells() const;

 private:
  IndexState& state_;
};

class DiskIndex {
 public:
  // `options` lists just this disk. `clock` must outlive the index.
  DiskIndex(const BlockCacheOptions& options, const Clock& clock, TextHasher hash, uint64_t seed);
  ~DiskIndex();

  IndexFiles files() const { return IndexFiles(*state_); }
  IndexListing listing() const { return IndexListing(*state_); }
  IndexReads reads() const { return IndexReads(*state_); }
  IndexFills fills() const { return IndexFills(*state_); }
  IndexSpace space() const { return IndexSpace(*state_); }
  IndexRecords records() const { return IndexRecords(*state_); }

 private:
  const std::unique_ptr<IndexState> state_;
};

}  // namespace datacache::internal
