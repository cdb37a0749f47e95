// Limits on how much one query may store.
#pragma once

#include <array>
#include <cassert>
#include <cstdint>
#include <optional>
#include <utility>

#include "base/sync/mutex.h"
#include "block/set/block_options.h"

namespace datacache::internal {

// Counts the bytes that one query has stored or is about to store, against the query's own limit
// and against each disk's limit for a query. Thread-safe; its lock is a leaf.
class FillAllowance {
 public:
  // Bytes that are set apart for one block. They go back to the allowance when the reservation is
  // destroyed, unless Spend was called. The allowance must outlive it.
  class Reservation {
   public:
    Reservation() = default;  // for a read that has no query, and so no limit
    Reservation(Reservation&& other) noexcept
        : allowance_(std::exchange(other.allowance_, nullptr)),
          disk_(other.disk_),
          bytes_(other.bytes_) {}
    ~Reservation() {
      if (allowance_ != nullptr) allowance_->Release(disk_, bytes_);
    }

    // Call it once the block is stored.
    void Spend() { allowance_ = nullptr; }

   private:
    friend class FillAllowance;
    Reservation(FillAllowance& allowance, size_t disk, uint64_t bytes)
        : allowance_(&allowance), disk_(disk), bytes_(bytes) {}

    FillAllowance* allowance_ = nullptr;
    size_t disk_ = 0;
    uint64_t bytes_ = 0;
  };

  explicit FillAllowance(std::optional<uint64_t> limit_bytes)
      : limit_bytes_(limit_bytes.value_or(UINT64_MAX)) {}

  // Returns nothing if the bytes would pass either limit.
  std::optional<Reservation> Reserve(size_t disk, uint64_t bytes,
                                     std::optional<uint64_t> disk_limit_bytes) {
    {
      const MutexLock lock(mutex_);
      if (total_bytes_ + bytes > limit_bytes_ ||
          disk_bytes_[disk] + bytes > disk_limit_bytes.value_or(UINT64_MAX)) {
        return std::nullopt;
      }
      total_bytes_ += bytes;
      disk_bytes_[disk] += bytes;
    }
    return Reservation(*this, disk, bytes);
  }

 private:
  void Release(size_t disk, uint64_t bytes) {
    const MutexLock lock(mutex_);
    assert(bytes <= disk_bytes_[disk] && disk_bytes_[disk] <= total_bytes_);
    total_bytes_ -= bytes;
    disk_bytes_[disk] -= bytes;
  }

  const uint64_t limit_bytes_;
  Mutex mutex_;
  uint64_t total_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  std::array<uint64_t, kMaxDiskCount> disk_bytes_ ABSL_GUARDED_BY(mutex_) = {};
};

}  // namespace datacache::internal
