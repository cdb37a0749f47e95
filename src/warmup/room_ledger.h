#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>

#include "base/sync/mutex.h"

namespace datacache::internal {

// Divides the disks' capacity among the files of one warm-up run, so that the run does not load
// more than the cache can hold. Thread-safe; no other lock is taken under its lock.
class RoomLedger {
 public:
  explicit RoomLedger(uint64_t capacity_bytes)
      : capacity_bytes_(capacity_bytes), free_bytes_(capacity_bytes) {}

  // Changes a file's reservation from `held_bytes` to `wanted_bytes`, or to as much as is left.
  // Returns the new reservation.
  uint64_t Reserve(uint64_t held_bytes, uint64_t wanted_bytes) {
    const MutexLock lock(mutex_);
    free_bytes_ += held_bytes;
    assert(free_bytes_ <= capacity_bytes_);
    const uint64_t granted = std::min(wanted_bytes, is_exhausted_ ? held_bytes : free_bytes_);
    free_bytes_ -= granted;
    return granted;
  }

  // Records that the cache has less room for this run than its capacity. No reservation grows
  // afterwards.
  void MarkExhausted() {
    const MutexLock lock(mutex_);
    is_exhausted_ = true;
  }

  bool is_exhausted() const {
    const MutexLock lock(mutex_);
    return is_exhausted_;
  }

  uint64_t capacity_bytes() const { return capacity_bytes_; }

 private:
  const uint64_t capacity_bytes_;
  mutable Mutex mutex_;
  uint64_t free_bytes_ ABSL_GUARDED_BY(mutex_);
  bool is_exhausted_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
