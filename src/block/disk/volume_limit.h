#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>

#include "base/arithmetic.h"
#include "base/os/clock.h"
#include "block/format/budget.h"

namespace datacache::internal {

// How many units of its budget a disk leaves unused, to pay for the file system's extent map of the
// data file. du counts that map. The budget has a fixed share for it, which is enough for large
// blocks. But each small block that is written into a punched hole becomes an extent of its own,
// and ext4 keeps those in mostly empty tree nodes. The map has to be estimated: it grows only when
// the OS writes the blocks out, and by then the quota would be exceeded.
constexpr uint32_t ExtentMapUnits(uint64_t quota_bytes, uint64_t hole_count, uint64_t block_count) {
  constexpr uint64_t kBytesPerExtent = 128;
  const uint64_t bytes = kBytesPerExtent * std::min(2 * hole_count, block_count);
  const uint64_t share =
      FileSystemBytesFor(quota_bytes) + 2 * kUnitBytes;  // see kDiskOverheadBytes
  // The result is rounded up to large steps, because each change of the budget costs a walk over
  // all the holes.
  return static_cast<uint32_t>(RoundUp(SaturatingSub(bytes, share), share) / kUnitBytes);
}

// Decides when a disk must stop growing because its volume is full before its quota is reached.
// Fills then evict, as they do on a disk that has reached its quota. Not thread-safe.
class VolumeLimit {
 public:
  struct Observation {
    bool was_refused = false;  // a write failed for lack of space since the last update
    uint64_t available_bytes = 0;
    Budget held{};  // the units that the disk's blocks hold, and the catalog's reserved cells
    SteadyTime now{};
  };

  explicit VolumeLimit(uint32_t block_bytes)
      : useful_bytes_(std::max<uint64_t>(2 * uint64_t{block_bytes}, 256 * kKiB)) {}

  const std::optional<Budget>& limit() const { return limit_; }
  void Lift() { limit_.reset(); }

  void Update(const Observation& seen) {
    const bool shows_space = seen.available_bytes >= useful_bytes_;
    const bool is_recent = refused_at_ && seen.now < *refused_at_ + kMemory;
    if (seen.was_refused) {
      refused_at_ = seen.now;
      // One refusal on a volume that shows free space is forgiven, because the space may just have
      // been freed. A second one is not: the cause may be a per-user quota.
      if (shows_space && !is_recent) return;
      limit_ = seen.held;
      available_at_limit_ = seen.available_bytes;
    } else if (limit_) {
      // Space that this disk gave back itself is no sign that the volume has more room.
      const uint64_t given_back =
          OffsetOfUnit(SaturatingSub(limit_->data_units, seen.held.data_units));
      const uint64_t before = is_recent ? available_at_limit_ : 0;
      if (seen.available_bytes >= before + given_back + useful_bytes_) limit_.reset();
    }
  }

 private:
  static constexpr std::chrono::seconds kMemory{30};  // how long a refusal counts as recent

  const uint64_t useful_bytes_;
  std::optional<Budget> limit_;
  std::optional<SteadyTime> refused_at_;
  uint64_t available_at_limit_ = 0;
};

}  // namespace datacache::internal
