#pragma once

#include <cstddef>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

inline constexpr size_t kMaxDiskCount = 64;

Status Validate(const BlockCacheOptions& options);

// Also that only live options differ.
Status ValidateChange(const BlockCacheOptions& from, const BlockCacheOptions& to);

// With the disks that there really are: none if it is off, else at least one.
BlockCacheOptions WithActualDisks(BlockCacheOptions options);

}  // namespace datacache::internal
