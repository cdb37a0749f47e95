#pragma once

#include <cstddef>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

inline constexpr size_t kMaxDiskCount = 64;

Status Validate(const BlockCacheOptions& options);

}  // namespace datacache::internal
