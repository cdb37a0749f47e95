// The options that belong to a shared cache as a whole, and not to one process: the sizes, and all
// that decides what is evicted. They are kept in the control file while any process has it open.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/options.h"

namespace datacache::internal {

// `options` must list at least one disk.
std::string EncodeSharedSettings(const BlockCacheOptions& options);

// Returns `options` with the shared ones replaced by those in `settings`, or only the live ones
// among them. Settings that are damaged or do not suit `options` change nothing.
enum class Adopting { kAll, kOnlyLive };
BlockCacheOptions WithSharedSettings(const BlockCacheOptions& options, std::string_view settings,
                                     Adopting adopting);

// The directories of a cache that has several. Empty for a cache that has one.
std::vector<std::filesystem::path> SharedPathsIn(std::string_view settings);

// Says, for a log line, which shared options of `in_force` are not as `wanted`. Empty if none.
std::string DescribeDifferences(const BlockCacheOptions& in_force, const BlockCacheOptions& wanted);

}  // namespace datacache::internal
