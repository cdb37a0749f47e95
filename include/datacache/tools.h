// What the datacache command does with a directory that no cache has open, and with a trace.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <span>
#include <string>

#include "datacache/block_cache.h"
#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache {

struct DirectoryReport {
  uint32_t format_version = 0;
  uint32_t block_size_bytes = 0;
  uint64_t allocated_bytes = 0;  // as du counts our files
  uint64_t file_count = 0;
  uint64_t block_count = 0;
  std::array<uint64_t, kBlockQueueCount> queue_bytes{};  // indexed by BlockQueue
  std::map<std::string, uint64_t> table_bytes{};         // "" has the files of no table
  std::map<std::string, std::chrono::seconds> table_ttls{};
  // A cache that opens the directory drops these, and fetches the bytes again.
  uint64_t damaged_metadata_count = 0;
  uint64_t damaged_block_count = 0;  // only VerifyDirectory finds them all
};

// These block, and take the directory for the time of the call. kBusy: a cache has it. kNotFound:
// it holds none.
Result<DirectoryReport> InspectDirectory(const std::filesystem::path& path);  // changes nothing
// The same, and it reads every block.
Result<DirectoryReport> VerifyDirectory(const std::filesystem::path& path);
Status ClearDirectory(const std::filesystem::path& path);  // keeps table TTLs and hotspots

// How many of the requests would hit a cache that starts empty and has room for so many keys.
uint64_t CountHits(std::span<const uint64_t> keys, EvictionPolicy policy, uint64_t capacity_count);

}  // namespace datacache
