#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "base/sync/mutex.h"
#include "block/block_options.h"

namespace datacache::internal {

struct FillShare {
  size_t disk = 0;
  uint64_t bytes = 0;
};

// What one query has filled, or is about to, against its own limit and each disk's. Thread-safe.
class FillAllowance {
 public:
  explicit FillAllowance(std::optional<uint64_t> limit_bytes)
      : limit_bytes_(limit_bytes.value_or(UINT64_MAX)) {}

  bool Reserve(FillShare share, std::optional<uint64_t> disk_limit_bytes) {
    const MutexLock lock(mutex_);
    if (total_bytes_ + share.bytes > limit_bytes_ ||
        disk_bytes_[share.disk] + share.bytes > disk_limit_bytes.value_or(UINT64_MAX)) {
      return false;
    }
    total_bytes_ += share.bytes;
    disk_bytes_[share.disk] += share.bytes;
    return true;
  }

  void Return(FillShare share) {
    const MutexLock lock(mutex_);
    total_bytes_ -= share.bytes;
    disk_bytes_[share.disk] -= share.bytes;
  }

 private:
  const uint64_t limit_bytes_;
  Mutex mutex_;
  uint64_t total_bytes_ = 0;
  std::array<uint64_t, kMaxDiskCount> disk_bytes_{};
};

}  // namespace datacache::internal
