#include "block/disk/space_reclaimer.h"

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>
#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {

// File systems block reads while they punch a hole, so a large hole is punched in steps.
constexpr uint32_t kMaxDiscardUnits = 16 * kMiB / kUnitBytes;

constexpr std::chrono::seconds kLongestWaitForIo{5};
constexpr std::chrono::milliseconds kPauseBetweenFits{2};

SpaceReclaimer::SpaceReclaimer(const DiskParts& disk, CatalogWriter& catalog, DiskSaver& saver)
    : disk_(disk),
      space_(disk.index.space()),
      catalog_(catalog),
      saver_(saver),
      volume_limit_(disk.options.block_size_bytes),
      seen_no_space_count_(disk.monitor.no_space_count()) {}

void SpaceReclaimer::Start() {
  const MutexLock lock(fit_mutex_);
  if (disk_.data.Size(data_file_bytes_) != 0) data_file_bytes_ = UINT64_MAX;  // so it is set anew
  space_.SetBudget(BudgetOf(disk_.capacity.wanted_quota_bytes));
  EstimateEarlierHoles();
  static_cast<void>(FitQuotaOnce());
  // Fitting may have punched the old holes again. Counting them twice must not evict a block.
  ChargeHoles(space_.snapshot().punched_count);
}

// The number of punched holes is not stored, so it is estimated at each open. A data file without
// holes takes exactly the space up to its last block. Any other file is charged for as many holes
// as it can afford without evicting.
void SpaceReclaimer::EstimateEarlierHoles() {
  const uint64_t allocated = disk_.directory.AllocatedBytes(kDataSuffix);
  const IndexSpace::Snapshot space = space_.snapshot();
  const uint64_t unpunched = OffsetOfUnit(space.end_unit);
  const uint64_t difference = std::max(allocated, unpunched) - std::min(allocated, unpunched);
  const uint64_t tolerance = FileSystemBytesFor(disk_.capacity.wanted_quota_bytes) / 2 + kUnitBytes;
  if (allocated != 0 && difference > tolerance) ChargeHoles(space.peak_block_count / 2);
}

// Counts as many of the holes as the free units, and those already left for the map, can pay for.
void SpaceReclaimer::ChargeHoles(uint64_t hole_count) {
  const IndexSpace::Snapshot space = space_.snapshot();
  const uint64_t room_units = SaturatingSub(space.limit_units, space.block_units) + map_units_;
  while (ExtentMapUnits(disk_.capacity.wanted_quota_bytes, hole_count, space.peak_block_count) >
         room_units)
    hole_count -= CeilDiv(hole_count, 64);
  space_.AssumePunched(hole_count);
}

Budget SpaceReclaimer::BudgetOf(uint64_t quota_bytes) const {
  return BudgetFor(quota_bytes, disk_.options.block_size_bytes, disk_.options.multi_process);
}

uint32_t SpaceReclaimer::WantedMapUnits() const {
  if (disk_.in_memory()) return 0;
  const IndexSpace::Snapshot space = space_.snapshot();
  // The peak may date from a larger quota, but the file cannot have more extents than units.
  const uint64_t quota_bytes = disk_.capacity.quota_bytes;
  return ExtentMapUnits(quota_bytes, space.punched_count,
                        std::min(space.peak_block_count, quota_bytes / kUnitBytes));
}

Status SpaceReclaimer::FitQuota() {
  const MutexLock lock(fit_mutex_);
  // Fitting punches holes, which may call for a smaller budget still.
  do {
    RETURN_IF_ERROR(FitQuotaOnce());
  } while (NeedsFit());
  return {};
}

// A block may be freed just after a fit, so the last fit comes after the look that finds no excess.
Status SpaceReclaimer::FitQuotaAndAwaitIo() {
  RETURN_IF_ERROR(FitQuota());
  const SteadyTime limit = std::chrono::steady_clock::now() + kLongestWaitForIo;
  for (;; std::this_thread::sleep_for(kPauseBetweenFits)) {
    const IndexSpace::Snapshot space = space_.snapshot();
    const bool has_excess = space.block_units > space.limit_units ||
                            space.has_records_above_budget || MustDropData(space);
    RETURN_IF_ERROR(FitQuota());
    if (!has_excess || std::chrono::steady_clock::now() >= limit) return {};
  }
}

Status SpaceReclaimer::FitQuotaOnce() {
  DiskCapacity& capacity = disk_.capacity;
  capacity.quota_bytes = capacity.wanted_quota_bytes.load();
  Budget budget = BudgetOf(capacity.quota_bytes);
  map_units_ = WantedMapUnits();
  budget.data_units -= std::min<uint32_t>(map_units_, budget.data_units / 8);
  if (const std::optional<Budget>& limit = volume_limit_.limit()) {
    budget.data_units = std::min(budget.data_units, limit->data_units);
    budget.catalog_cells = std::min(budget.catalog_cells, limit->catalog_cells);
  }
  if (budget.data_units < capacity.data_units) holes_may_take_space_ = true;
  space_.SetBudget(budget);
  capacity.data_units = budget.data_units;
  space_.EvictExcess();
  return FitFiles();
}

// Makes the files take no more space than the budget. Blocks are never moved: those above a lowered
// limit stay where they are, and holes are punched around them. They are dropped only if the file
// system cannot punch holes.
Status SpaceReclaimer::FitFiles() {
  DiscardFreed();
  if (holes_may_take_space_.exchange(false)) {
    space_.DiscardHolesIfAboveLimit();
    DiscardFreed();
  }

  const IndexSpace::Snapshot space = space_.snapshot();
  const bool drop_data = MustDropData(space);
  if (drop_data || space.has_records_above_budget) {
    RETURN_IF_ERROR(saver_.Save({.vacate = true, .drop_data = drop_data}));
    DiscardFreed();
  }
  RETURN_IF_ERROR(disk_.monitor.Check(catalog_.Shrink(), "shrink the catalog"));

  // The data file has its full length from the start, so that no write has to extend it. Extending
  // is slow under direct I/O, and makes XFS preallocate past the quota.
  const uint64_t file_bytes =
      OffsetOfUnit(std::max<uint32_t>(disk_.capacity.data_units, space_.snapshot().end_unit));
  if (file_bytes == data_file_bytes_) return {};
  RETURN_IF_ERROR(disk_.monitor.Check(disk_.data.Truncate(file_bytes), "resize the data file"));
  data_file_bytes_ = file_bytes;
  return {};
}

// A failure to punch holes may be temporary, so each call tries again.
void SpaceReclaimer::DiscardFreed() {
  const MutexLock lock(discard_mutex_);
  std::vector<Extent> extents = space_.TakeDiscards();
  if (extents.empty()) return;
  bool works = true;
  for (const Extent extent : MergeExtents(std::move(extents))) {
    for (uint64_t at = extent.start; works && at < extent.end(); at += kMaxDiscardUnits) {
      const uint64_t count = std::min<uint64_t>(kMaxDiscardUnits, extent.end() - at);
      works = disk_.data.Discard(OffsetOfUnit(at), OffsetOfUnit(count)) == 0;
    }
    space_.Discarded(extent);
  }
  can_discard_ = works;
  if (!works) holes_may_take_space_ = true;
}

void SpaceReclaimer::FollowVolume() {
  const MutexLock lock(fit_mutex_);
  const uint64_t no_space_count = disk_.monitor.no_space_count();
  const bool was_refused = std::exchange(seen_no_space_count_, no_space_count) != no_space_count;
  if (!was_refused && !is_limited_by_volume_) return;
  const Result<VolumeSpace> volume = disk_.directory.Space();
  if (!volume.ok()) return;
  const IndexSpace::Snapshot space = space_.snapshot();
  volume_limit_.Update({was_refused,
                        volume->available_bytes,
                        {space.block_units, space.reserved_cells},
                        disk_.clock.Now()});

  const Budget wanted = BudgetOf(disk_.capacity.wanted_quota_bytes);
  if (const std::optional<Budget>& limit = volume_limit_.limit();
      limit && !was_refused && wanted.data_units <= limit->data_units) {
    volume_limit_.Lift();  // the quota has been lowered to what the volume has room for
  }
  const bool is_limited = volume_limit_.limit().has_value();
  if (is_limited_by_volume_.exchange(is_limited) == is_limited) return;
  if (is_limited) {
    disk_.monitor.Post(
        LogLevel::kWarning,
        Concat("its volume is full, so it evicts at ", OffsetOfUnit(space.block_units),
               " bytes instead of its quota of ", disk_.capacity.quota_bytes.load()));
  } else {
    disk_.monitor.Post(LogLevel::kInfo,
                       "its volume shows free space, so it grows towards its quota again");
  }
}

}  // namespace datacache::internal
