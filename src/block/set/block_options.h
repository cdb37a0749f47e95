#pragma once

#include <cstddef>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

inline constexpr size_t kMaxDiskCount = 64;

Status Validate(const BlockCacheOptions& options);

// Validates `to`, and checks that it differs from `from` only in options that can change while the
// cache runs.
Status ValidateChange(const BlockCacheOptions& from, const BlockCacheOptions& to);

// Returns the options with the disks that the cache really uses: none if it is off, and one in
// memory if none is listed.
BlockCacheOptions WithActualDisks(BlockCacheOptions options);

}  // namespace datacache::internal
