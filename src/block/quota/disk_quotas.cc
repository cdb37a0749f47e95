#include "block/quota/disk_quotas.h"

#include <algorithm>
#include <utility>

#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

bool HasSize(const DiskOptions& disk) { return disk.capacity_bytes || disk.capacity_percent; }

}  // namespace

DiskQuotas::DiskQuotas(std::vector<Disk*> disks, BlockCacheOptions options, const Clock& clock)
    : disks_(std::move(disks)),
      clock_(clock),
      options_(std::move(options)),
      members_(disks_.size()) {}

Status DiskQuotas::Join(size_t i) {
  const Result<VolumeSpace> space = disks_[i]->directory().Space();
  const MutexLock lock(mutex_);
  if (space.ok()) members_[i].volume_id = space->volume_id;
  return space.status();
}

void DiskQuotas::Leave(size_t i) {
  const MutexLock lock(mutex_);
  members_[i].volume_id.reset();
}

bool DiskQuotas::FollowsVolume(size_t i) const {
  const DiskOptions& disk = options_.disks[i];
  return !disk.in_memory && options_.auto_quota.enabled.value_or(!HasSize(disk));
}

// The disks on the same volume as disk i that divide its free space among them. Even with automatic
// adjustment off, disks that have no size do that once, when they open.
std::vector<size_t> DiskQuotas::FollowersBeside(size_t i) const {
  std::vector<size_t> followers;
  for (size_t other = 0; other < members_.size(); ++other) {
    if (members_[other].volume_id == members_[i].volume_id &&
        (FollowsVolume(other) || !HasSize(options_.disks[other]))) {
      followers.push_back(other);
    }
  }
  return followers;
}

Result<VolumeUse> DiskQuotas::Measure(size_t i, const std::vector<size_t>& followers) const {
  const Result<VolumeSpace> space = disks_[i]->directory().Space();
  RETURN_IF_ERROR(space);
  VolumeUse use{.space = *space, .disk_count = followers.size()};
  for (const size_t follower : followers) {
    use.own_bytes += disks_[follower]->directory().AllocatedBytes();
  }
  return use;
}

uint64_t DiskQuotas::CeilingOf(size_t i, const VolumeSpace& space) const {
  const DiskOptions& disk = options_.disks[i];
  uint64_t ceiling = std::min(disk.capacity_bytes.value_or(kMaxDiskBytes), space.max_file_bytes);
  if (disk.capacity_percent) {
    const double bytes = static_cast<double>(space.total_bytes) * *disk.capacity_percent / 100;
    ceiling = std::min(ceiling, static_cast<uint64_t>(bytes));
  }
  return ceiling;
}

Status DiskQuotas::Begin(size_t i) {
  const MutexLock lock(mutex_);
  return BeginLocked(i);
}

Status DiskQuotas::BeginLocked(size_t i) {
  const bool has_size = HasSize(options_.disks[i]);
  const Result<VolumeUse> use = Measure(i, has_size ? std::vector<size_t>() : FollowersBeside(i));
  RETURN_IF_ERROR(use);
  uint64_t quota = CeilingOf(i, use->space);
  if (!has_size) quota = std::min(quota, use->SafeQuota(options_.auto_quota));
  if (!has_size && quota == 0) LogChange(i, quota, *use);
  disks_[i]->WantQuota(quota);
  return {};
}

void DiskQuotas::SetOptions(const BlockCacheOptions& options) {
  const MutexLock lock(mutex_);
  const BlockCacheOptions before = std::exchange(options_, options);
  for (size_t i = 0; i < members_.size(); ++i) {
    const bool stops_following = before.auto_quota.enabled != options.auto_quota.enabled &&
                                 HasSize(options.disks[i]) && !FollowsVolume(i);
    if (!members_[i].volume_id || (before.disks[i] == options.disks[i] && !stops_following)) {
      continue;
    }
    if (const Status begun = BeginLocked(i); !begun.ok()) {
      disks_[i]->monitor().Post(LogLevel::kError, Concat("keeps its quota: ", begun.message()));
    }
  }
}

void DiskQuotas::Adjust(size_t i) {
  // Another thread may hold the lock while it waits for a volume that hangs. That must not stop the
  // maintenance of this disk, so this round is skipped instead.
  if (!mutex_.TryLock()) return;
  const MutexLock lock(mutex_, kAlreadyLocked);
  AdjustLocked(i);
}

void DiskQuotas::AdjustLocked(size_t i) {
  Member& member = members_[i];
  if (!member.volume_id || !FollowsVolume(i)) return;
  const AutoQuotaOptions& options = options_.auto_quota;
  const SteadyTime now = clock_.Now();
  if (member.last_look && std::chrono::duration_cast<std::chrono::seconds>(
                              now - *member.last_look) < options.interval) {
    return;
  }
  member.last_look = now;
  const std::vector<size_t> followers = FollowersBeside(i);
  if (followers.front() != i) return;
  Result<VolumeUse> use = Measure(i, followers);
  if (!use.ok()) return;
  for (const size_t follower : followers) {
    use->cache_is_full |= disks_[follower]->space().HasBeenFull();
  }

  const AutoQuota::Step step = member.rule.Decide(*use, options, now);
  if (step == AutoQuota::Step::kStay) return;
  for (const size_t follower : followers) {
    Disk& disk = *disks_[follower];
    const uint64_t quota = std::min(CeilingOf(follower, use->space), use->SafeQuota(options));
    const uint64_t present = disk.capacity().wanted_quota_bytes;
    if (step == AutoQuota::Step::kShrink ? quota >= present : quota <= present) continue;
    LogChange(follower, quota, *use);
    disk.WantQuota(quota);
  }
}

void DiskQuotas::LogChange(size_t i, uint64_t quota, const VolumeUse& use) const {
  const std::string because = Concat(", because its volume has ", use.space.available_bytes, " of ",
                                     use.space.total_bytes, " bytes free");
  DiskMonitor& monitor = disks_[i]->monitor();
  if (quota > 0) {
    monitor.Post(LogLevel::kInfo, Concat("its quota becomes ", quota, " bytes", because));
  } else {
    monitor.Post(LogLevel::kWarning,
                 Concat("holds nothing", because, "; the least automatic quota, ",
                        options_.auto_quota.min_quota_bytes, " bytes, would leave it over ",
                        options_.auto_quota.safe_percent, "% full"));
  }
}

}  // namespace datacache::internal
