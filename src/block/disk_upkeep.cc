// Saving a disk's state, and keeping it within its quota.
#include <algorithm>

#include "base/return_if_error.h"
#include "base/text.h"
#include "block/disk.h"

namespace datacache::internal {

// File systems hold off reads while they punch a hole, so a large one is made in steps.
constexpr uint32_t kMaxDiscardUnits = 16 * kMiB / kUnitBytes;

Status Disk::Flush() {
  const Gate::Pass pass(gate_);
  if (!pass || !attached_) return {};
  if (options_.persistent && directory_->HasLostFiles())
    return {StatusCode::kIoError, Concat("the cache's files in ", path_.native(), " were deleted")};
  Status saved = Save({.usage = true});
  const int error = unreported_sync_error_.exchange(0);
  return saved.ok() && error != 0
             ? ErrnoStatus(error, Concat("some fills may not have reached ", path_.native()))
             : saved;
}

// The data goes first, so that after a power loss few records point at bytes that never arrived.
// Those would only be misses, which is why no fill waits for this.
Status Disk::Save(CatalogWriter::SaveOptions options) {
  has_unsynced_data_ = false;
  const int error = options_.persistent ? data_->Sync() : 0;
  if (error != 0) {
    unreported_sync_error_ = error;  // the kernel tells it once, perhaps to our own thread
    return Check(error, "sync the data file");
  }
  return Check(catalog_->Save(options), "save the catalog");
}

void Disk::Sweep() {
  while (index_.LockAfterOthers()->Sweep()) {
  }
  const Gate::Pass pass(gate_);
  if (pass && attached_) DiscardFreed();
}

Status Disk::SaveRemovals() {
  const Gate::Pass pass(gate_);
  if (!pass || !attached_) return {StatusCode::kIoError, "the disk is not in use"};
  return Check(catalog_->SaveRemovals(), "save the catalog");
}

Status Disk::SaveMarks(const Marks& marks) {
  const Gate::Pass pass(gate_);
  if (!pass || !attached_) return {StatusCode::kIoError, "the disk is not in use"};
  return Check(catalog_->SaveMarks(marks), "save the catalog's header");
}

Status Disk::SaveNotes(absl::FunctionRef<std::shared_ptr<const Notes>()> latest) {
  const Gate::Pass pass(gate_);
  if (!pass || !IsReadable()) return {StatusCode::kIoError, "the disk is not in use"};
  const MutexLock lock(notes_mutex_);
  std::shared_ptr<const Notes> notes = latest();
  const uint64_t limit = max_notes_bytes();
  if (notes == saved_notes_ && limit == saved_notes_limit_) return {};
  // TTLs that were recorded stay so when the quota is lowered.
  const auto ttls = notes->find(NoteKind::kTableTtls);
  const uint64_t ttl_bytes =
      ttls != notes->end() ? ttls->second.bytes.size() + kNotesOverheadBytes : 0;
  const uint64_t room = ttl_bytes <= note_files_.latest_bytes() + kNotesOverheadBytes
                            ? std::max(limit, ttl_bytes)
                            : limit;
  if (options_.persistent && (!notes->empty() || !note_files_.FitIn(room))) {
    // The blocks have descriptors and space of their own, so this is no reason to set the disk
    // aside.
    Status saved = note_files_.Write(*directory_, *notes, room);
    if (!std::exchange(has_failed_notes_, !saved.ok()) && !saved.ok())
      monitor_.Post(LogLevel::kWarning, saved.message());
    RETURN_IF_ERROR(saved);
  }
  saved_notes_ = std::move(notes);
  saved_notes_limit_ = limit;
  return {};
}

// A failure may pass, so each call tries again.
void Disk::DiscardFreed() {
  const MutexLock lock(discard_mutex_);
  std::vector<Extent> extents = index_.Lock()->data().TakeDiscards();
  if (extents.empty()) return;
  bool works = true;
  for (const Extent extent : MergeExtents(std::move(extents))) {
    for (uint64_t at = extent.start; works && at < extent.end(); at += kMaxDiscardUnits) {
      const uint64_t count = std::min<uint64_t>(kMaxDiscardUnits, extent.end() - at);
      works = data_->Discard(OffsetOfUnit(at), OffsetOfUnit(count)) == 0;
    }
    index_.Lock()->data().Discarded(extent);
  }
  can_discard_ = works;
  if (!works) holes_may_take_space_ = true;
}

Status Disk::FitQuota() {
  const Gate::Pass pass(gate_);
  if (!pass || !attached_) return {};
  const MutexLock lock(fit_mutex_);
  // Fitting punches holes, which may call for a smaller budget still.
  do {
    RETURN_IF_ERROR(FitQuotaOnce());
  } while (WantedMapUnits() > map_units_);
  return {};
}

Status Disk::FitQuotaOnce() {
  quota_bytes_ = wanted_quota_.load();
  Budget budget = BudgetFor(quota_bytes_, options_.block_size_bytes);
  map_units_ = WantedMapUnits();
  budget.data_units -= std::min<uint32_t>(map_units_, budget.data_units / 8);
  if (const std::optional<Budget>& limit = volume_limit_.limit()) {
    budget.data_units = std::min(budget.data_units, limit->data_units);
    budget.catalog_cells = std::min(budget.catalog_cells, limit->catalog_cells);
  }
  if (budget.data_units < data_units_) holes_may_take_space_ = true;
  index_.Lock()->SetBudget(budget);
  data_units_ = budget.data_units;
  return FitBudget();
}

uint32_t Disk::WantedMapUnits() const {
  if (in_memory_) return 0;
  const auto index = index_.Lock();
  const DataSpace& data = index->data();
  // The blocks of a larger quota may have left their extents, but no more than there are units.
  return ExtentMapUnits(quota_bytes_, data.punched_count(),
                        std::min(data.peak_block_count(), quota_bytes_ / kUnitBytes));
}

void Disk::FollowVolume() {
  const MutexLock lock(fit_mutex_);
  const uint64_t no_space_count = monitor_.no_space_count();
  const bool was_refused = std::exchange(seen_no_space_count_, no_space_count) != no_space_count;
  if (!was_refused && !is_limited_by_volume_) return;
  const Result<VolumeSpace> space = directory_->Space();
  if (!space.ok()) return;
  Budget held;
  {
    const auto index = index_.Lock();
    held = {index->data().block_units(), index->reserved_cells()};
  }
  volume_limit_.Update({was_refused, space->available_bytes, held, clock_.Now()});
  if (const std::optional<Budget>& limit = volume_limit_.limit();
      limit && !was_refused &&
      BudgetFor(wanted_quota_, options_.block_size_bytes).data_units <= limit->data_units) {
    volume_limit_.Lift();  // the quota has been lowered to what the volume has
  }
  const bool is_limited = volume_limit_.limit().has_value();
  if (is_limited_by_volume_.exchange(is_limited) == is_limited) return;
  if (is_limited) {
    monitor_.Post(LogLevel::kWarning,
                  Concat("its volume is full, so it evicts at ", OffsetOfUnit(held.data_units),
                         " bytes instead of its quota of ", quota_bytes_.load()));
  } else {
    monitor_.Post(LogLevel::kInfo,
                  "its volume shows free space, so it grows towards its quota again");
  }
}

// Evicts the coldest blocks down to the budget, and makes the files take no more than it. Blocks
// are not moved: those above a lowered limit stay where they are, in a file that is full of holes.
Status Disk::FitBudget() {
  while (index_.LockAfterOthers()->EvictExcess()) {
  }
  DiscardFreed();
  if (holes_may_take_space_.exchange(false)) {
    {
      const auto index = index_.Lock();
      DataSpace& data = index->data();
      if (data.HasBlocksAboveLimit()) data.DiscardHolesBelow(data.units().end());
    }
    DiscardFreed();
  }

  const bool drop_data = !can_discard_ && index_.Lock()->data().HasBlocksAboveLimit();
  const bool has_records_above = [this] {
    const auto index = index_.Lock();
    return index->records().cells().end() > index->budget().catalog_cells;
  }();
  if (drop_data || has_records_above) {
    if (Status saved = Save({.vacate = true, .drop_data = drop_data}); !saved.ok()) return saved;
    DiscardFreed();
  }
  if (const int error = catalog_->Shrink(); error != 0) return Check(error, "shrink the catalog");

  // At full length from the start, so that no write has to extend it: that is slow for direct I/O,
  // and makes XFS allocate past the quota.
  const uint32_t end = index_.Lock()->data().units().end();
  const uint64_t file_bytes = OffsetOfUnit(std::max<uint32_t>(data_units_, end));
  if (file_bytes == data_file_bytes_) return {};
  if (const int error = data_->Truncate(file_bytes); error != 0) {
    return Check(error, "resize the data file");
  }
  data_file_bytes_ = file_bytes;
  return {};
}

void Disk::Maintain() {
  const Gate::Pass pass(gate_);
  if (!pass || !IsReadable()) return;
  Sweep();
  while (index_.LockAfterOthers()->ReviewDueFiles()) {
  }
  FollowVolume();
  if (!FitQuota().ok()) return;
  // Fills could keep this going for ever, so it stops after as many blocks as there were.
  uint64_t steps_left = index_.Lock()->block_count() / kBlocksPerStep + 1;
  while (steps_left-- > 0 && index_.LockAfterOthers()->EvictEarly()) {
  }
  // Saving the order rewrites a page of the catalog for each block that was used, so the more
  // blocks there are, the less often it is done.
  const bool usage = clock_.Now() >= next_usage_save_;
  if (usage) {
    const uint64_t seconds = std::min<uint64_t>(5 + index_.Lock()->block_count() / 2000, 300);
    next_usage_save_ = clock_.Now() + std::chrono::seconds(seconds);
  }
  if (has_unsynced_data_ || index_.Lock()->HasUnsavedChanges()) {
    static_cast<void>(Save({.usage = usage}));
  } else if (usage) {
    static_cast<void>(Check(catalog_->Save({.usage = true}), "save the catalog"));
  }
}

}  // namespace datacache::internal
