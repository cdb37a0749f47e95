#include "block/index/disk_index.h"

#include <algorithm>
#include <utility>
#include "base/sync/read_mostly_mutex.h"
#include "block/index/file_opener.h"

namespace datacache::internal {

struct IndexState {
  IndexState(const BlockCacheOptions& options, const Clock& given_clock, TextHasher hash,
             uint64_t seed)
      : in_memory(options.disks.at(0).in_memory),
        max_inline_count(options.max_inline_count),
        clock(given_clock),
        tables(options, options.disks[0].shares, clock, hash, Mix64(seed)),
        blocks(tables),
        evictor(tables, blocks, options),
        admitter(tables, blocks, evictor, options),
        opener(tables, evictor),
        collector(tables, blocks, evictor),
        generation(Mix64(seed + 1)) {}

  const bool in_memory;
  const uint32_t max_inline_count;
  const Clock& clock;

  ReadMostlyMutex mutex;
  // Each buffer belongs to the reader that has its stripe, or to the writer. A writer empties them
  // all before it changes anything, so the blocks in them are always linked.
  const Striped<UseBuffer> uses;
  // A reader may empty its buffer into the eviction order if it also holds this. That changes
  // nothing that other readers look at.
  alignas(128) Mutex order_mutex;
  alignas(128) IndexTables tables ABSL_GUARDED_BY(mutex);
  BlockTable blocks ABSL_GUARDED_BY(mutex);
  Evictor evictor ABSL_GUARDED_BY(mutex);
  BlockAdmitter admitter ABSL_GUARDED_BY(mutex);
  FileOpener opener ABSL_GUARDED_BY(mutex);
  RecordCollector collector ABSL_GUARDED_BY(mutex);
  uint64_t generation ABSL_GUARDED_BY(mutex);  // see CatalogHeader
};

namespace {

// Holds the index's lock as its writer, and first brings the eviction order up to date.
class ABSL_SCOPED_LOCKABLE IndexLock {
 public:
  template <typename... AfterWaiters>
  explicit IndexLock(IndexState& state, AfterWaiters... turn)
      ABSL_EXCLUSIVE_LOCK_FUNCTION(state.mutex) ABSL_NO_THREAD_SAFETY_ANALYSIS
      : lock_(state.mutex, turn...) {
    for (size_t stripe = 0; stripe < state.uses.size(); ++stripe) {
      for (const BlockUse& use : state.uses[stripe].Take()) state.blocks.RecordUse(use);
    }
  }
  ~IndexLock() ABSL_UNLOCK_FUNCTION() {}  // NOLINT(modernize-use-equals-default): for the mark

 private:
  const WriterLock lock_;
};

void NoteUses(IndexState& state, const ReaderLock& reader, Block& block, const BlockLookup& lookup)
    ABSL_SHARED_LOCKS_REQUIRED(state.mutex) {
  if (lookup.use == Use::kNone) return;
  UseBuffer& buffer = state.uses[reader.stripe()];
  for (uint32_t i = 0; i < std::max(lookup.new_use_count, 1U); ++i) {
    buffer.Add({&block, state.clock.UnixSeconds(), lookup.use, lookup.queue});
    if (!buffer.is_due() || !state.order_mutex.TryLock()) continue;
    const MutexLock lock(state.order_mutex, kAlreadyLocked);
    for (const BlockUse& use : buffer.Take()) state.blocks.RecordUse(use);
  }
}

std::optional<FileSummary> SummaryOf(const FileEntry* file) {
  if (file == nullptr || !file->IsLive()) return std::nullopt;
  return FileSummary{file->id,           file->key,
                     file->group->table, file->group->partition,
                     file->ttl_seconds,  file->cached_bytes};
}

const FileEntry* FindById(const FileTable& files, const FileId& id) {
  return files.Find(id, KeyOf(id, files.hasher()));
}

}  // namespace

DiskIndex::DiskIndex(const BlockCacheOptions& options, const Clock& clock, TextHasher hash,
                     uint64_t seed)
    : state_(std::make_unique<IndexState>(options, clock, hash, seed)) {}

DiskIndex::~DiskIndex() = default;

// ---- IndexFiles

FileEntry& IndexFiles::Open(const FileId& id, FileKey key, const FileLabels& labels,
                            FileSummary* known) const {
  const IndexLock lock(state_);
  if (known != nullptr) {
    // This comes first, so that no failure to copy the labels leaves the file open.
    const FileEntry* const file = state_.tables.files.Find(id, key);
    if (file != nullptr)
      *known = {{}, key, file->group->table, file->group->partition, file->ttl_seconds};
  }
  return state_.opener.Open(id, key, labels);
}

FileEntry* IndexFiles::OpenUnchanged(const FileId& id, FileKey key,
                                     const FileLabels& labels) const {
  const ReaderLock lock(state_.mutex);
  return state_.opener.OpenUnchanged(id, key, labels);
}

FileEntry& IndexFiles::OpenDraft(FileKey key, const FileLabels& labels) const {
  const IndexLock lock(state_);
  return state_.opener.OpenDraft(key, labels);
}

void IndexFiles::NameDraft(FileEntry& draft, const FileId& id, FileKey key,
                           const FileLabels& labels) const {
  const IndexLock lock(state_);
  state_.opener.NameDraft(draft, id, key, labels);
}

void IndexFiles::ApplyLabels(FileEntry& file, const FileLabels& labels) const {
  const IndexLock lock(state_);
  state_.opener.ApplyLabels(file, labels);
}

void IndexFiles::Close(FileEntry& file) const {
  if (const ReaderLock lock(state_.mutex); FileOpener::CloseUnchanged(file)) return;
  const IndexLock lock(state_);
  state_.blocks.CloseFile(file);
}

bool IndexFiles::Watch(FileEntry& file) const {
  const IndexLock lock(state_);
  if (file.IsLive()) BlockTable::Watch(file);
  return file.IsLive();
}

void IndexFiles::Unwatch(FileEntry& file) const {
  const IndexLock lock(state_);
  state_.blocks.Unwatch(file);
}

FileEntry* IndexFiles::NextSweptWatched() const {
  const ReaderLock lock(state_.mutex);
  return state_.blocks.NextSweptWatched();
}

void IndexFiles::Invalidate(const Invalidation& what) const {
  const IndexLock lock(state_);
  state_.tables.files.Invalidate(what);
  if (what.scope == Invalidation::Scope::kEverything)
    state_.generation = Mix64(state_.generation + state_.tables.stamps.Next());
}

void IndexFiles::Sweep() const {
  for (bool more = true; more;) {
    const IndexLock lock(state_, kAfterWaiters);
    more = state_.blocks.Sweep();
  }
}

void IndexFiles::SetTableTtls(std::shared_ptr<const TableTtls> ttls,
                              std::optional<std::string_view> changed_table) const {
  {
    const IndexLock lock(state_);
    state_.tables.ttls.SetTableTtls(std::move(ttls));
  }
  std::optional<FileKey> cursor;
  for (bool more = true; more;) {
    const IndexLock lock(state_, kAfterWaiters);
    more = state_.tables.ttls.ReviewTable(changed_table, cursor);
  }
}

void IndexFiles::ExpireBlocks() const {
  for (bool more = true; more;) {
    const IndexLock lock(state_, kAfterWaiters);
    more = state_.tables.ttls.ReviewDueFiles();
  }
}

// ---- IndexListing

std::optional<FileSummary> IndexListing::Describe(const FileEntry& file) const {
  const IndexLock lock(state_);
  return SummaryOf(&file);
}

std::optional<FileSummary> IndexListing::Describe(const FileId& id) const {
  const IndexLock lock(state_);
  return SummaryOf(FindById(state_.tables.files, id));
}

std::vector<FileSummary> IndexListing::DescribeVersions(std::string_view file_name) const {
  const IndexLock lock(state_);
  std::vector<FileSummary> versions;
  for (const FileEntry* const file : state_.tables.files.VersionsOf(file_name))
    versions.push_back(*SummaryOf(file));
  return versions;
}

std::vector<std::string> IndexListing::Tables() const {
  std::vector<std::string> tables;
  for (std::string from;; from = tables.back() + '\0') {
    const IndexLock lock(state_, kAfterWaiters);
    std::optional<std::string> table = state_.tables.files.FirstTableFrom(from);
    if (!table) return tables;
    tables.push_back(*std::move(table));
  }
}

std::vector<uint32_t> IndexListing::BlockIdsOf(const FileId& id) const {
  const IndexLock lock(state_);
  std::vector<uint32_t> ids;
  if (const FileEntry* const file = FindById(state_.tables.files, id)) {
    for (const Block* const block : file->blocks) ids.push_back(block->id);
  }
  return ids;
}

uint64_t IndexListing::CachedBytesOf(std::string_view table,
                                     std::optional<std::string_view> partition) const {
  const IndexLock lock(state_);
  return state_.tables.files.CachedBytesOf(table, partition);
}

std::optional<std::vector<FileSummary>> IndexListing::NextFiles(
    std::optional<FileKey>& cursor) const {
  const IndexLock lock(state_, kAfterWaiters);
  const std::vector<FileEntry*> files = state_.tables.files.NextFiles(cursor);
  if (files.empty()) return std::nullopt;
  std::vector<FileSummary> summaries;
  for (const FileEntry* const file : files) {
    if (file->IsLive() && !file->is_draft) summaries.push_back(*SummaryOf(file));
  }
  return summaries;
}

void IndexListing::AddStats(DiskStats& stats) const {
  const IndexLock lock(state_);
  state_.blocks.AddStats(stats);
}

// ---- IndexReads

IndexReads::Batch IndexReads::Pin(std::span<BlockLookup> lookups) const {
  const ReaderLock lock(state_.mutex);
  Batch batch;
  for (BlockLookup& lookup : lookups) {
    Block* const block = BlockTable::Find(*lookup.file, lookup.block_id);
    lookup.block = block != nullptr && block->pins.TryPin() ? block : nullptr;
    if (lookup.block == nullptr) continue;
    NoteUses(state_, lock, *block, lookup);
    ++batch.pinned_count;
    if (!state_.in_memory && !block->is_inline()) batch.device_bytes += lookup.wanted_bytes;
  }
  return batch;
}

void IndexReads::Unpin(std::span<BlockLookup> lookups) const {
  for (BlockLookup& lookup : lookups) {
    if (lookup.block == nullptr) continue;
    if (lookup.error != 0) {
      const IndexLock lock(state_);
      lookup.was_dropped = lookup.block->pins.is_linked();
      state_.blocks.Drop(*lookup.block);
    }
    if (!lookup.block->pins.Unpin()) continue;
    const IndexLock lock(state_);
    state_.blocks.Free(*lookup.block);
  }
}

bool IndexReads::NoteUse(const BlockLookup& lookup) const {
  const ReaderLock lock(state_.mutex);
  Block* const block = BlockTable::Find(*lookup.file, lookup.block_id);
  if (block != nullptr) NoteUses(state_, lock, *block, lookup);
  return block != nullptr;
}

bool IndexReads::Contains(const FileEntry& file, uint32_t block_id, bool refreshes) const {
  if (!refreshes) {
    const ReaderLock lock(state_.mutex);
    return BlockTable::Find(file, block_id) != nullptr;
  }
  const IndexLock lock(state_);
  Block* const block = BlockTable::Find(file, block_id);
  if (block != nullptr) state_.blocks.Refresh(*block);
  return block != nullptr;
}

bool IndexReads::Erase(const FileEntry& file, uint32_t block_id) const {
  const IndexLock lock(state_);
  Block* const block = BlockTable::Find(file, block_id);
  if (block == nullptr) return false;
  state_.blocks.Drop(*block);
  return true;
}

// ---- IndexFills

Admission IndexFills::Admit(FileEntry& file, uint32_t block_id, BlockQueue queue) const {
  const IndexLock lock(state_);
  return state_.admitter.Admit(file, block_id, queue);
}

void IndexFills::Publish(std::span<PinnedWrite> writes) const {
  const IndexLock lock(state_);
  for (PinnedWrite& write : writes) {
    if (write.error != 0) continue;
    write.was_invalidated =
        !state_.blocks.Publish(*write.block, write.use_count, write.age_seconds);
    write.was_linked = write.block->pins.is_linked();
  }
}

void IndexFills::Unpin(std::span<const PinnedWrite> writes) const {
  const IndexLock lock(state_);
  for (const PinnedWrite& write : writes) state_.blocks.Unpin(*write.block);
}

// ---- IndexSpace

IndexSpace::Snapshot IndexSpace::snapshot() const {
  const IndexLock lock(state_);
  const DataSpace& data = state_.tables.data;
  const CatalogSpace& catalog = state_.tables.catalog;
  return {
      .limit_units = data.units().limit(),
      .block_units = data.block_units(),
      .end_unit = data.units().end(),
      .punched_count = data.punched_count(),
      .peak_block_count = data.peak_block_count(),
      .reserved_cells = catalog.reserved_cells(),
      .has_records_above_budget = catalog.cells().end() > state_.evictor.budget().catalog_cells};
}

void IndexSpace::SetBudget(Budget budget) const {
  const IndexLock lock(state_);
  state_.evictor.SetBudget(budget);
}

void IndexSpace::SetEarlyEviction(const EarlyEvictionOptions& options) const {
  const IndexLock lock(state_);
  state_.evictor.SetEarlyEviction(options);
}

void IndexSpace::EvictExcess() const {
  for (bool more = true; more;) {
    const IndexLock lock(state_, kAfterWaiters);
    more = state_.evictor.EvictExcess();
  }
}

void IndexSpace::EvictEarly() const {
  // New fills could keep this going for ever, so it stops after as many blocks as the disk had.
  for (uint64_t steps_left = IndexRecords(state_).snapshot().block_count / kBlocksPerStep + 1;
       steps_left > 0; --steps_left) {
    const IndexLock lock(state_, kAfterWaiters);
    if (!state_.evictor.EvictEarly()) return;
  }
}

bool IndexSpace::HasBeenFull() const {
  const IndexLock lock(state_);
  return state_.evictor.HasBeenFull();
}

void IndexSpace::DiscardHolesIfAboveLimit() const {
  const IndexLock lock(state_);
  DataSpace& data = state_.tables.data;
  if (data.HasBlocksAboveLimit()) data.DiscardHolesBelow(data.units().end());
}

std::vector<Extent> IndexSpace::TakeDiscards() const {
  const IndexLock lock(state_);
  return state_.tables.data.TakeDiscards();
}

void IndexSpace::Discarded(Extent extent) const {
  const IndexLock lock(state_);
  state_.tables.data.Discarded(extent);
}

void IndexSpace::AssumePunched(uint64_t hole_count) const {
  const IndexLock lock(state_);
  state_.tables.data.AssumePunched(hole_count);
}

// ---- IndexRecords

IndexRecords::Snapshot IndexRecords::snapshot() const {
  const IndexLock lock(state_);
  return {.generation = state_.generation,
          .block_count = state_.blocks.linked_count(),
          .reserved_cells = state_.tables.catalog.reserved_cells(),
          .wanted_cells = state_.tables.catalog.WantedCells(),
          .has_changes = state_.tables.dirty.HasChanges(),
          .has_old_copies = state_.tables.dirty.has_old_copies()};
}

RecoveryReport IndexRecords::Restore(const CatalogScan& scan, uint64_t data_file_bytes) const {
  const IndexLock lock(state_);
  state_.generation = scan.generation;
  state_.tables.catalog.SetReservedCells(static_cast<uint32_t>(scan.cells.size() / kCellBytes));
  return RestoreIndex(scan, data_file_bytes, state_.max_inline_count, state_.tables, state_.blocks);
}

void IndexRecords::ForgetStoredState() const {
  const IndexLock lock(state_);
  state_.tables.catalog.FreeOldCopies();
  state_.tables.dirty.TakeErased();
  for (const Extent extent : state_.tables.data.TakeDiscards())
    state_.tables.data.Discarded(extent);
}

void IndexRecords::BeginSave() const {
  const IndexLock lock(state_);
  state_.tables.dirty.BeginSave();
}

RecordCollector::Progress IndexRecords::RenewOutdatedRecords() const {
  const IndexLock lock(state_, kAfterWaiters);
  return state_.collector.RenewOutdatedRecords();
}

void IndexRecords::VacateAboveLimits(bool drop_data) const {
  std::optional<FileKey> cursor;
  for (bool more = true; more;) {
    const IndexLock lock(state_, kAfterWaiters);
    more = state_.collector.VacateAboveLimits(cursor, drop_data);
  }
}

bool IndexRecords::CollectRecords(uint64_t salt, CatalogChanges& changes) const {
  const IndexLock lock(state_, kAfterWaiters);
  return state_.collector.CollectRecords(salt, state_.generation, changes);
}

bool IndexRecords::CollectUsage(uint64_t salt, CatalogChanges& changes) const {
  const IndexLock lock(state_, kAfterWaiters);
  return state_.collector.CollectUsage(salt, changes);
}

bool IndexRecords::FreeOldCopies() const {
  const IndexLock lock(state_);
  return state_.tables.catalog.FreeOldCopies();
}

std::vector<Extent> IndexRecords::TakeErased() const {
  const IndexLock lock(state_);
  return state_.tables.dirty.TakeErased();
}

void IndexRecords::SetReservedCells(uint32_t cell_count) const {
  const IndexLock lock(state_);
  state_.tables.catalog.SetReservedCells(cell_count);
}

uint32_t IndexRecords::ShrinkReservedCells() const {
  const IndexLock lock(state_);
  CatalogSpace& catalog = state_.tables.catalog;
  const uint32_t needed = std::max(state_.evictor.budget().catalog_cells, catalog.cells().end());
  if (needed < catalog.reserved_cells()) catalog.SetReservedCells(needed);
  return catalog.reserved_cells();
}

}  // namespace datacache::internal
