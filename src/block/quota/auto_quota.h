#pragma once

#include <cstdint>
#include <optional>

#include "base/arithmetic.h"
#include "base/os/clock.h"
#include "datacache/options.h"
#include "io/storage.h"

namespace datacache::internal {

// A volume, and the disks on it whose quota follows its free space.
struct VolumeUse {
  VolumeSpace space{};
  uint64_t own_bytes = 0;  // the space that those disks take
  uint64_t disk_count = 0;
  bool cache_is_full = false;

  // The quota for each disk that would fill the volume to `safe_percent`. It is 0 if that is less
  // than the minimum quota.
  uint64_t SafeQuota(const AutoQuotaOptions& options) const {
    const uint64_t keep_free = PercentOf(space.total_bytes, 100 - options.safe_percent);
    const uint64_t quota = SaturatingSub(own_bytes + space.available_bytes, keep_free) / disk_count;
    return quota >= options.min_quota_bytes ? quota : 0;
  }
};

// Decides when the quotas on one volume change to SafeQuota. They shrink as soon as the volume is
// too full. They grow only when the cache is full and the volume has had room for a while. Not
// thread-safe.
class AutoQuota {
 public:
  enum class Step { kStay, kShrink, kGrow };

  Step Decide(const VolumeUse& use, const AutoQuotaOptions& options, SteadyTime now) {
    const uint64_t total = use.space.total_bytes;
    const uint64_t used = SaturatingSub(total, use.space.available_bytes);
    if (used >= PercentOf(total, options.low_percent)) {
      low_since_.reset();
      return used > PercentOf(total, options.high_percent) ? Step::kShrink : Step::kStay;
    }
    if (!low_since_) low_since_ = now;
    const auto low_for = std::chrono::duration_cast<std::chrono::seconds>(now - *low_since_);
    return use.cache_is_full && low_for >= options.idle_time ? Step::kGrow : Step::kStay;
  }

 private:
  std::optional<SteadyTime> low_since_;
};

}  // namespace datacache::internal
