#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/sync/mutex.h"
#include "block/disk/disk.h"
#include "block/quota/auto_quota.h"

namespace datacache::internal {

// Works out each disk's quota from the options and from the free space of its volume. The disks
// then fit themselves to their quotas. Thread-safe. Its lock is held while it measures a volume,
// and comes before the locks of a disk.
class DiskQuotas {
 public:
  // `options` has an entry for each disk. The disks and the clock must outlive this object.
  DiskQuotas(std::vector<Disk*> disks, BlockCacheOptions options, const Clock& clock);

  // Call Join once disk i has locked its directory. Until Leave, it then shares its volume's space
  // with the other disks there.
  Status Join(size_t i);
  void Leave(size_t i);

  // Sets the first quota of a disk that has joined.
  Status Begin(size_t i);

  // Sets a new quota for each disk whose configured size has changed.
  void SetOptions(const BlockCacheOptions& options);

  // Measures the volume of disk i, if that is due, and adjusts the quotas of all the disks on it.
  void Adjust(size_t i);

 private:
  struct Member {
    std::optional<uint64_t> volume_id{};
    AutoQuota rule{};
    std::optional<SteadyTime> last_look{};
  };

  void AdjustLocked(size_t i) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool FollowsVolume(size_t i) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::vector<size_t> FollowersBeside(size_t i) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Result<VolumeUse> Measure(size_t i, const std::vector<size_t>& followers) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  uint64_t CeilingOf(size_t i, const VolumeSpace& space) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Status BeginLocked(size_t i) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void LogChange(size_t i, uint64_t quota, const VolumeUse& use) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::vector<Disk*> disks_;
  const Clock& clock_;
  Mutex mutex_;
  BlockCacheOptions options_ ABSL_GUARDED_BY(mutex_);
  std::vector<Member> members_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
