#include "block/catalog/catalog_writer.h"

#include <utility>

namespace datacache::internal {

int CatalogWriter::Save(SaveOptions options) {
  const MutexLock lock(mutex_);
  int error = CatchUp();
  for (bool needs_another = true; error == 0 && needs_another;) {
    error = SaveRound(options, needs_another);
  }
  return error;
}

// A record that moves is written and synced in its new cells before its old cells are zeroed.
int CatalogWriter::SaveRound(SaveOptions options, bool& needs_another) {
  using Progress = RecordCollector::Progress;
  index_.BeginSave();
  Progress progress = Progress::kMore;
  while (progress == Progress::kMore) {
    GrowLocked();  // on a full volume this fails, and the present cells have to do
    progress = index_.RenewOutdatedRecords();
  }
  needs_another = progress == Progress::kNeedsFreeCells;
  if (options.vacate) index_.VacateAboveLimits(options.drop_data);

  for (bool more = true; more;) {
    more = index_.CollectRecords(file_.salt(), collected_);
    if (const int error = file_.Write(collected_); error != 0) return error;
  }
  if (const int error = options.usage && persistent_ ? WriteUsage() : 0; error != 0) return error;
  if (const int error = file_.has_unsynced_writes() ? file_.Sync() : 0; error != 0) return error;
  const bool has_erasures = index_.FreeOldCopies();
  return has_erasures ? WriteErasures() : 0;
}

int CatalogWriter::WriteUsage() {
  // Readers keep changing the order, so stop after as many blocks as the disk had.
  const uint64_t step_count = index_.snapshot().block_count / kBlocksPerStep + 1;
  bool more = true;
  for (uint64_t step = 0; more && step < step_count; ++step) {
    CatalogChanges changes;
    more = index_.CollectUsage(file_.salt(), changes);
    if (const int error = file_.WriteHints(changes); error != 0) return error;
  }
  return 0;
}

int CatalogWriter::SaveRemovals() {
  const MutexLock lock(mutex_);
  if (const int error = CatchUp(); error != 0) return error;
  // A failed save may have left a moved record's old copy in the file. Finish that save first, or
  // an invalidated file could come back from its old copy.
  const bool has_old_copies = index_.snapshot().has_old_copies;
  bool ignored = false;
  if (const int error = has_old_copies ? SaveRound({}, ignored) : 0; error != 0) return error;
  return persistent_ ? WriteErasures() : 0;
}

// This syncs even if it has nothing to write, because an earlier process may have left erasures in
// the OS cache.
int CatalogWriter::WriteErasures() {
  if (const int error = file_.Write(collected_); error != 0) return error;
  collected_.erased = index_.TakeErased();
  const int error = file_.Write(collected_);
  return error != 0 ? error : file_.Sync();
}

int CatalogWriter::SaveEpochs(const Epochs& epochs) {
  const MutexLock lock(mutex_);
  if (const int error = CatchUp(); error != 0) return error;
  CatalogHeader header = file_.header();
  header.epochs = epochs;
  return file_.WriteHeader(std::move(header));
}

// Repeats the writes that failed. After a clear, it also stores the new generation, which voids all
// the old records at once.
int CatalogWriter::CatchUp() {
  if (const int error = file_.Write(collected_); error != 0) return error;
  if (const int error = file_.has_failed_writes() ? file_.Sync() : 0; error != 0) return error;
  const uint64_t generation = index_.snapshot().generation;
  if (generation == file_.header().generation) return 0;
  CatalogHeader header = file_.header();
  header.generation = generation;
  return file_.WriteHeader(std::move(header));
}

int CatalogWriter::Grow() {
  const MutexLock lock(mutex_);
  return GrowLocked();
}

int CatalogWriter::GrowLocked() {
  const IndexRecords::Snapshot index = index_.snapshot();
  if (index.wanted_cells == index.reserved_cells) return 0;
  const int error = persistent_ ? file_.Resize(index.reserved_cells, index.wanted_cells) : 0;
  if (error == 0) index_.SetReservedCells(index.wanted_cells);
  return error;
}

int CatalogWriter::Shrink() {
  const MutexLock lock(mutex_);
  const uint32_t reserved = index_.snapshot().reserved_cells;
  const uint32_t needed = index_.ShrinkReservedCells();
  if (needed == reserved || !persistent_) return 0;
  // Erasures that are still due above the new end would make the file grow again.
  if (const int error = WriteErasures(); error != 0) return error;
  return file_.Resize(reserved, needed);
}

}  // namespace datacache::internal
