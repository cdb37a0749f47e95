#pragma once

#include <atomic>
#include <cstdint>
#include "base/sync/mutex.h"
#include "block/disk/disk_saver.h"
#include "block/disk/volume_limit.h"

namespace datacache::internal {

// Keeps the files of an attached disk within its quota, and within what its volume has room for. It
// evicts down to the budget, punches holes where blocks were, and sets the files' lengths.
//
// Thread-safe. Both its locks are held across I/O. fit_mutex_ comes first, then discard_mutex_ or
// the CatalogWriter's lock, and then the index's.
class SpaceReclaimer {
 public:
  SpaceReclaimer(const DiskParts& disk, CatalogWriter& catalog, DiskSaver& saver);

  // Fits a disk that has just been loaded to its quota. An error marks the disk failed.
  void Start();

  // Fits the disk to its wanted quota. An error marks the disk failed.
  Status FitQuota();

  // Like FitQuota, but also waits for the blocks above the quota that are being read or written.
  // If the disk hangs, it leaves those to a later FitQuota.
  Status FitQuotaAndAwaitIo();

  // Whether the file system's extent map has grown so much that the budget must be lowered before
  // the next write.
  bool NeedsFit() const { return WantedMapUnits() > map_units_; }

  // Gives the freed extents that are queued for it back to the volume.
  void DiscardFreed();

  // Limits the disk to its present size if its volume is full, or lifts that limit. The next
  // FitQuota applies the change.
  void FollowVolume();
  bool is_limited_by_volume() const { return is_limited_by_volume_; }

 private:
  Status FitQuotaOnce() ABSL_EXCLUSIVE_LOCKS_REQUIRED(fit_mutex_);
  Status FitFiles() ABSL_EXCLUSIVE_LOCKS_REQUIRED(fit_mutex_);
  bool MustDropData(const IndexSpace::Snapshot& space) const {
    return !can_discard_ && space.end_unit > space.limit_units;
  }
  Budget BudgetOf(uint64_t quota_bytes) const;
  uint32_t WantedMapUnits() const;
  void EstimateEarlierHoles();
  void ChargeHoles(uint64_t hole_count);

  const DiskParts disk_;
  const IndexSpace space_;
  CatalogWriter& catalog_;
  DiskSaver& saver_;

  Mutex fit_mutex_;
  uint64_t data_file_bytes_ ABSL_GUARDED_BY(fit_mutex_) = 0;
  VolumeLimit volume_limit_ ABSL_GUARDED_BY(fit_mutex_);
  uint64_t seen_no_space_count_ ABSL_GUARDED_BY(fit_mutex_);
  std::atomic<bool> is_limited_by_volume_ = false;
  std::atomic<uint32_t> map_units_ = 0;  // what the budget is lowered by; see ExtentMapUnits

  // A writer that needs room takes this lock to wait for the discards that another thread is
  // making.
  Mutex discard_mutex_;
  std::atomic<bool> can_discard_ = true;  // whether the last attempt worked
  std::atomic<bool> holes_may_take_space_ = true;
};

}  // namespace datacache::internal
