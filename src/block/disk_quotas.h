#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/sync/mutex.h"
#include "block/auto_quota.h"
#include "block/disk.h"

namespace datacache::internal {

// Tells each disk what its quota is to be, from the options and from its volume's free space. The
// disks then fit themselves to it. Thread-safe; its lock comes before a disk's.
class DiskQuotas {
 public:
  // `options` has an entry for each disk. The references must outlive it.
  DiskQuotas(std::vector<Disk*> disks, BlockCacheOptions options, const Clock& clock);

  // The disk has claimed its directory, and so shares its volume until Leave.
  Status Join(size_t i);
  void Leave(size_t i);

  // Sets the quota that a disk which has joined opens with.
  Status Begin(size_t i);

  // Begins anew with the disks whose size has changed.
  void SetOptions(const BlockCacheOptions& options);

  // Looks at the disk's volume if that is due, on behalf of all the disks there.
  void Adjust(size_t i);

 private:
  struct Member {
    Disk* disk = nullptr;
    std::optional<uint64_t> volume_id{};
    AutoQuota rule{};
    std::optional<SteadyTime> last_look{};
  };

  bool FollowsVolume(size_t i) const;
  std::vector<size_t> FollowersBeside(size_t i) const;
  Result<VolumeUse> Measure(size_t i, const std::vector<size_t>& followers) const;
  uint64_t CeilingOf(size_t i, const VolumeSpace& space) const;
  Status BeginLocked(size_t i);
  void LogChange(size_t i, uint64_t quota, const VolumeUse& use) const;

  const Clock& clock_;
  Mutex mutex_;
  BlockCacheOptions options_;
  std::vector<Member> members_;
};

}  // namespace datacache::internal
