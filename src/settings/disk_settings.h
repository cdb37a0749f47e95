// The three settings that describe the disks. An error says only what would be right; the caller
// adds the setting's name and the value.
#pragma once

#include <string>
#include <string_view>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

// file_cache_path
Status SetDiskList(Options& options, std::string_view json_text);
std::string GetDiskList(const Options& options);

// datacache_disk_path. If the options already have these paths, nothing changes. Otherwise the new
// disks replace the old disks, and inherit their size if they all had the same.
Status SetDiskPaths(Options& options, std::string_view text);
std::string GetDiskPaths(const Options& options);

// datacache_disk_size, which is the size of every disk. It reads as empty if their sizes differ.
Status SetDiskSize(Options& options, std::string_view text);
std::string GetDiskSize(const Options& options);

}  // namespace datacache::internal
