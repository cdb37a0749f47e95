#pragma once

#include <atomic>
#include <cstdint>
#include "base/os/clock.h"
#include "block/disk/disk_monitor.h"
#include "block/disk/locked_directory.h"
#include "block/index/disk_index.h"
#include "io/storage.h"

namespace datacache::internal {

// A disk's quota, and what follows from it. It outlasts the disk's files, and needs no lock.
struct DiskCapacity {
  std::atomic<uint64_t> wanted_quota_bytes = 0;
  std::atomic<uint64_t> quota_bytes = 0;  // the quota that the disk has last been fitted to
  std::atomic<uint32_t> data_units = 0;   // the part of that quota that blocks may use
};

// What the saver, the reclaimer and the writer of an attached disk all work on.
struct DiskParts {
  const BlockCacheOptions& options;  // as they were at the open, and listing just this disk
  const Clock& clock;
  const LockedDirectory& directory;
  File& data;
  const DiskIndex& index;
  DiskMonitor& monitor;
  DiskCapacity& capacity;

  bool in_memory() const { return options.disks[0].in_memory; }
};

}  // namespace datacache::internal
