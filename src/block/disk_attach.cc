// Opening, loading and closing a disk.
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/disk.h"
#include "block/recovery.h"

namespace datacache::internal {

Status Disk::Claim() {
  CloseFiles();
  Result<ClaimedDirectory> claimed = ClaimedDirectory::Claim(storage_, path_, Mix64(seed_ + 2));
  RETURN_IF_ERROR(claimed);
  directory_ = std::make_unique<ClaimedDirectory>(*std::move(claimed));
  return {};
}

Result<Marks> Disk::OpenFiles() {
  Result<ClaimedDirectory::Files> files = directory_->OpenFiles(options_.direct_io);
  RETURN_IF_ERROR(files);
  data_ = std::move(files->data);
  unloaded_catalog_ = std::make_unique<CatalogFile>(std::move(files->catalog), directory_->id());
  if (const int error = unloaded_catalog_->ReadHeader(); error != 0) {
    return ErrnoStatus(error, Concat("cannot read the catalog in ", path_.native()));
  }
  return unloaded_catalog_->header().marks;
}

Result<Notes> Disk::ReadNotes() {
  const MutexLock lock(notes_mutex_);
  if (options_.persistent) return note_files_.Read(*directory_);
  for (const std::string_view suffix : kNotesSuffixes) {
    if (directory_->HadFile(suffix)) directory_->Remove(suffix);
  }
  return Notes();
}

Status Disk::Load(const Marks& marks, bool missed_invalidation) {
  RETURN_IF_ERROR(LoadFiles(marks, missed_invalidation));
  catalog_ =
      std::make_unique<CatalogWriter>(std::move(*unloaded_catalog_), index_, options_.persistent);
  unloaded_catalog_.reset();
  if (options_.direct_io && !in_memory_ && !data_->direct()) {
    monitor_.Post(LogLevel::kInfo, "uses buffered I/O, because its file system refuses O_DIRECT");
  }
  monitor_.Resume();
  index_.Lock()->SetBudget(BudgetFor(wanted_quota_, options_.block_size_bytes));
  EstimateEarlierHoles();
  attached_ = true;
  const MutexLock lock(fit_mutex_);
  static_cast<void>(FitQuotaOnce());  // an error sets the disk aside like any later one
  // That may have punched the same holes again, which must not cost a block.
  const auto index = index_.Lock();
  ChargeHoles(index->data(), index->data().punched_count(), map_units_);
  return {};
}

// The count of punched holes is not stored. A data file that never had any takes just the space up
// to its last block. Any other is charged for as many as can be without evicting.
void Disk::EstimateEarlierHoles() {
  const uint64_t allocated = directory_->AllocatedBytes(kDataSuffix);
  const uint64_t quota = wanted_quota_;
  const auto index = index_.Lock();
  DataSpace& data = index->data();
  const uint64_t unpunched = OffsetOfUnit(data.units().end());
  const uint64_t difference = std::max(allocated, unpunched) - std::min(allocated, unpunched);
  if (allocated == 0 || difference <= FileSystemBytesFor(quota) / 2 + kUnitBytes) return;
  ChargeHoles(data, data.peak_block_count() / 2, 0);
}

// Counts as many of the holes as the free units, and those already left for the map, can pay for.
void Disk::ChargeHoles(DataSpace& data, uint64_t hole_count, uint32_t map_units) const {
  const uint64_t room_units = SaturatingSub(data.units().limit(), data.block_units()) + map_units;
  while (ExtentMapUnits(wanted_quota_, hole_count, data.peak_block_count()) > room_units)
    hole_count -= CeilDiv(hole_count, 64);
  data.AssumePunched(hole_count);
}

// Whatever can fail comes before the index is touched.
Status Disk::LoadFiles(const Marks& marks, bool missed_invalidation) {
  CatalogFile& file = *unloaded_catalog_;
  const auto failure = [this](int error) {
    return ErrnoStatus(error, Concat("cannot prepare the cache files in ", path_.native()));
  };
  const bool had_header = file.has_header();
  const uint32_t old_block_bytes = file.header().block_bytes;
  const bool keep = had_header && options_.persistent && !missed_invalidation;
  const uint64_t generation = keep ? file.header().generation : index_.Lock()->generation();

  const Result<VolumeSpace> space = directory_->Space();
  RETURN_IF_ERROR(space);
  // Records past a file size limit could never be erased, so they are cut off.
  const uint64_t max_cell_count =
      SaturatingSub(space->max_file_bytes, kFirstCellOffset) / kCellBytes;

  Mapping cells;
  uint32_t cell_count = 0;
  int error = file.WriteHeader({0, generation, options_.block_size_bytes, marks});
  if (error == 0) error = keep ? file.ReadCells(cells, cell_count) : data_->Truncate(0);
  cell_count = static_cast<uint32_t>(std::min<uint64_t>(cell_count, max_cell_count));
  if (error == 0) error = file.Resize(cell_count, cell_count);
  if (error == 0) error = data_->Size(data_file_bytes_);
  if (error != 0) return failure(error);

  RecoveryReport report;
  {
    const auto index = index_.Lock();
    index->set_generation(generation);
    index->SetReservedCells(cell_count);
    report = Recover(cells.bytes().first(size_t{cell_count} * kCellBytes), file.salt(),
                     data_file_bytes_, *index);
  }

  if (!had_header && !file.is_new()) {
    monitor_.OnCorruption(1, "everything, because both copies of the catalog's header are damaged");
  } else if (had_header && options_.persistent && missed_invalidation) {
    monitor_.Post(LogLevel::kWarning, "starts empty, because it missed an invalidation");
  }
  if (report.damaged_count > 0) {
    monitor_.OnCorruption(report.damaged_count, "damaged parts of the catalog");
  }
  if (report.truncated_count > 0) {
    monitor_.OnCorruption(report.truncated_count, "blocks past the end of the data file");
  }
  if (report.wrong_size_count > 0) {
    monitor_.Post(
        LogLevel::kWarning,
        Concat("dropped ", report.wrong_size_count, " blocks, because the block size changed from ",
               old_block_bytes, " to ", options_.block_size_bytes, " bytes"));
  }
  return {};
}

bool Disk::HasLostFiles() {
  const Gate::Pass pass(gate_);
  return pass && attached_ && directory_->HasLostFiles();
}

void Disk::Detach(absl::FunctionRef<void()> invalidate_all) {
  invalidate_all();
  static_cast<void>(SaveRemovals());  // in case the files were only moved, and come back
  attached_ = false;
  gate_.CloseAndWait();
  invalidate_all();  // the files that were opened and filled meanwhile
  {
    const MutexLock lock(fit_mutex_);
    volume_limit_.Lift();
  }
  while (index_.LockAfterOthers()->Sweep()) {
  }
  index_.Lock()->ForgetStoredState();
  CloseFiles();
  saved_notes_.reset();
  gate_.Reopen();
}

void Disk::Close() {
  static_cast<void>(Flush());  // an error is logged
  gate_.CloseAndWait();
  if (attached_.exchange(false) && !options_.persistent) data_->Truncate(0);
  CloseFiles();
}

void Disk::CloseFiles() {
  catalog_.reset();
  unloaded_catalog_.reset();
  data_.reset();
  directory_.reset();
}

}  // namespace datacache::internal
