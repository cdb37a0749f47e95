#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>

#include "base/arithmetic.h"
#include "base/os/clock.h"
#include "block/budget.h"

namespace datacache::internal {

// The units of its budget that a disk leaves unused, for the file system's map of the data file.
// That map counts in du, and the budget's own share for it is enough for large blocks. But small
// blocks that go into punched holes each become an extent, in tree nodes that ext4 leaves mostly
// empty. The map grows only when the OS writes the blocks out, which is too late to measure it.
constexpr uint32_t ExtentMapUnits(uint64_t quota_bytes, uint64_t hole_count, uint64_t block_count) {
  constexpr uint64_t kBytesPerExtent = 128;
  const uint64_t bytes = kBytesPerExtent * std::min(2 * hole_count, block_count);
  const uint64_t share = FileSystemBytesFor(quota_bytes) + 2 * kUnitBytes;  // with the overhead's
  // In steps, since each change of the budget costs a walk of the holes.
  return static_cast<uint32_t>(RoundUp(SaturatingSub(bytes, share), share) / kUnitBytes);
}

// Decides when a disk must make do with the space that it has, because its volume is full before
// its quota is. Fills then evict, as on a disk that has reached its quota. Not thread-safe.
class VolumeLimit {
 public:
  struct Look {
    bool was_refused = false;  // for lack of space, since the last look
    uint64_t available_bytes = 0;
    Budget held{};  // the units of its blocks, and the cells that its catalog has space for
    SteadyTime now{};
  };

  explicit VolumeLimit(uint32_t block_bytes)
      : useful_bytes_(std::max<uint64_t>(2 * uint64_t{block_bytes}, 256 * kKiB)) {}

  const std::optional<Budget>& limit() const { return limit_; }
  void Lift() { limit_.reset(); }

  void Update(const Look& look) {
    const bool shows_space = look.available_bytes >= useful_bytes_;
    const bool is_recent = refused_at_ && look.now < *refused_at_ + kMemory;
    if (look.was_refused) {
      refused_at_ = look.now;
      // A volume that shows space may have just got it, or may refuse by a user's quota.
      if (shows_space && !is_recent) return;
      limit_ = look.held;
      available_at_limit_ = look.available_bytes;
    } else if (limit_) {
      // What the disk gave back itself is no sign that the volume has more.
      const uint64_t given_back =
          OffsetOfUnit(SaturatingSub(limit_->data_units, look.held.data_units));
      const uint64_t before = is_recent ? available_at_limit_ : 0;
      if (look.available_bytes >= before + given_back + useful_bytes_) limit_.reset();
    }
  }

 private:
  static constexpr std::chrono::seconds kMemory{30};  // of a refusal

  const uint64_t useful_bytes_;
  std::optional<Budget> limit_;
  std::optional<SteadyTime> refused_at_;
  uint64_t available_at_limit_ = 0;
};

}  // namespace datacache::internal
