// The three settings that describe the disks. Errors are as in setting_values.h.
#pragma once

#include <string>
#include <string_view>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

// file_cache_path
Status SetDiskList(Options& options, std::string_view json_text);
std::string GetDiskList(const Options& options);

// datacache_disk_path. It keeps the disks as they are if these are their paths; new ones get the
// size that the old ones had in common.
Status SetDiskPaths(Options& options, std::string_view text);
std::string GetDiskPaths(const Options& options);

// datacache_disk_size, for every disk. Its value is empty where they differ.
Status SetDiskSize(Options& options, std::string_view text);
std::string GetDiskSize(const Options& options);

}  // namespace datacache::internal
