#include "block/catalog_writer.h"

#include <algorithm>

namespace datacache::internal {

int CatalogWriter::Save(SaveOptions options) {
  const MutexLock lock(mutex_);
  int error = CatchUp();
  for (bool needs_another = true; error == 0 && needs_another;) {
    error = SaveRound(options, needs_another);
  }
  return error;
}

int CatalogWriter::SaveRound(SaveOptions options, bool& needs_another) {
  using Progress = DiskIndex::Progress;
  index_.Lock()->records().BeginSave();
  Progress progress = Progress::kMore;
  while (progress == Progress::kMore) {
    GrowLocked();  // if the volume is full, renewing makes do with the cells that there are
    progress = index_.LockAfterOthers()->RenewOutdatedRecords();
  }
  needs_another = progress == Progress::kNeedsFreeCells;

  for (std::optional<FileKey> cursor;
       options.vacate && index_.LockAfterOthers()->VacateAboveLimits(cursor, options.drop_data);) {
  }

  for (bool more = true; more;) {
    CatalogChanges changes;
    more = index_.LockAfterOthers()->CollectRecords(file_.salt(), changes);
    if (const int error = file_.Write(std::move(changes)); error != 0) return error;
  }
  if (const int error = options.usage && persistent_ ? WriteUsage() : 0; error != 0) return error;
  if (const int error = file_.has_unsynced_writes() ? file_.Sync() : 0; error != 0) return error;
  const bool has_erasures = index_.Lock()->records().EraseOldCopies();
  return has_erasures ? WriteErasures() : 0;
}

int CatalogWriter::WriteUsage() {
  // Readers keep moving blocks, so stop after as many as there were.
  const uint64_t step_count = index_.Lock()->block_count() / kBlocksPerStep + 1;
  bool more = true;
  for (uint64_t step = 0; more && step < step_count; ++step) {
    CatalogChanges changes;
    more = index_.LockAfterOthers()->CollectUsage(file_.salt(), changes);
    if (const int error = file_.WriteHints(changes); error != 0) return error;
  }
  return 0;
}

int CatalogWriter::SaveRemovals() {
  const MutexLock lock(mutex_);
  if (const int error = CatchUp(); error != 0) return error;
  // A save that failed may have left two copies of a record, or just the old one.
  const bool has_old_copies = index_.Lock()->records().has_old_copies();
  bool ignored = false;
  if (const int error = has_old_copies ? SaveRound({}, ignored) : 0; error != 0) return error;
  return persistent_ ? WriteErasures() : 0;
}

// Syncs even with nothing to write: an earlier process may have left erasures in the OS cache.
int CatalogWriter::WriteErasures() {
  CatalogChanges changes;
  changes.erased = index_.Lock()->records().TakeErased();
  const int error = file_.Write(std::move(changes));
  return error != 0 ? error : file_.Sync();
}

int CatalogWriter::SaveMarks(const Marks& marks) {
  const MutexLock lock(mutex_);
  if (const int error = CatchUp(); error != 0) return error;
  CatalogHeader header = file_.header();
  header.marks = marks;
  return file_.WriteHeader(std::move(header));
}

// Repeats the writes that failed, and records a Clear.
int CatalogWriter::CatchUp() {
  if (const int error = file_.has_failed_writes() ? file_.Sync() : 0; error != 0) return error;
  const uint64_t generation = index_.Lock()->generation();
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
  const uint32_t reserved = index_.Lock()->reserved_cells();
  const uint32_t wanted = index_.Lock()->WantedCatalogCells();
  if (wanted == reserved) return 0;
  const int error = persistent_ ? file_.Resize(reserved, wanted) : 0;
  if (error == 0) index_.Lock()->SetReservedCells(wanted);
  return error;
}

int CatalogWriter::Shrink() {
  const MutexLock lock(mutex_);
  uint32_t reserved = 0;
  uint32_t needed = 0;
  {
    const auto index = index_.Lock();
    reserved = index->reserved_cells();
    needed = std::max(index->budget().catalog_cells, index->records().cells().end());
    if (needed >= reserved) return 0;
    index->SetReservedCells(needed);
  }
  if (!persistent_) return 0;
  // Erasures that are still due above the new end would make the file grow again.
  if (const int error = WriteErasures(); error != 0) return error;
  return file_.Resize(reserved, needed);
}

}  // namespace datacache::internal
