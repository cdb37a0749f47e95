#pragma once

#include <cstdint>
#include <span>
#include <vector>
#include "base/os/log.h"
#include "block/format/epochs.h"
#include "block/invalidation/open_files.h"

namespace datacache::internal {

// Makes invalidations durable on all the disks, including those that are failing or absent.
//
// Each working disk erases the invalidated records from its catalog, and syncs. For the other
// disks, the working ones store a new invalidation epoch (see epochs.h). A disk that comes back
// without that epoch is stale, and starts empty.
//
// Not thread-safe. DiskSet calls it under the lock that also orders the attaching of disks.
class Invalidator {
 public:
  // The disks, `files` and `log` must outlive it.
  Invalidator(const std::vector<Disk*>& disks, OpenFiles& files, uint64_t seed, Log& log);

  // The blocks are gone from memory even if this fails. It fails only if no disk could record the
  // invalidation, and the first disk that works again then records it. With kAsync, the caller has
  // the disks' threads free the space.
  Status Invalidate(const Invalidation& what, ClearMode mode);

  // Forgets all that it knows of the disks, which another process has taken over.
  void Reset();

  // Compares the epochs that the disks have stored when the cache opens, and returns which disks
  // are stale.
  std::vector<bool> CompareAtOpen(std::span<const Epochs> stored);

  // Does the same for one disk that is attached later, and returns whether it is stale. If it shows
  // that the other disks are stale, they are cleared.
  Result<bool> CompareLate(size_t i, const Epochs& stored);

  // Returns the epochs that disk i is to store as it is loaded.
  const Epochs& EpochsForLoading(size_t i);

  // Makes disk i count as stale when it is next attached, whatever it has stored.
  void Distrust(size_t i) { members_[i].missed_invalidation = true; }

  // Brings an attached disk that had failed up to date. Its index has followed every invalidation,
  // so once its removals are saved, it has missed none.
  Status CatchUp(size_t i);

  // Records the invalidations that no disk could record at the time, if there are any.
  void RecordOverdue();

 private:
  struct Member {
    Disk* disk;
    // It may hold the committed epoch, so a new epoch is needed if it misses an invalidation.
    bool has_epoch = false;
    bool missed_invalidation = false;  // in this run, while it was not attached
  };

  Status Record();
  void SaveEpochs(std::vector<Member*>& recorders, Status& failure);
  uint64_t NewEpoch() { return Mix64(++epoch_counter_) | 1; }

  OpenFiles& files_;
  Log& log_;
  std::vector<Member> members_;
  Epochs epochs_;
  uint64_t epoch_counter_;
  bool has_epoch_of_this_run_ = false;
  bool has_unrecorded_invalidation_ = false;
};

}  // namespace datacache::internal
