// The functions behind the datacache command's inspect, verify, clear and replay. The first three
// work on a directory that no cache has open, or that processes share.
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
  std::map<std::string, uint64_t> table_bytes{};         // files without a table are under ""
  std::map<std::string, std::chrono::seconds> table_ttls{};
  // A cache that opens the directory drops these, and fetches the bytes again.
  uint64_t damaged_metadata_count = 0;
  uint64_t damaged_block_count = 0;  // only VerifyDirectory finds them all
};

// These three block. They lock an idle directory for the length of the call, and join the processes
// that share one. They fail with kBusy if a cache has it open alone, and with kNotFound if it holds
// no cache. In a shared cache that is in use, VerifyDirectory drops the damaged blocks that it
// finds, and ClearDirectory does what DataCache::Clear does, in all its directories and processes.
Result<DirectoryReport> InspectDirectory(const std::filesystem::path& path);  // changes nothing
// Like InspectDirectory, but it also reads and verifies every block.
Result<DirectoryReport> VerifyDirectory(const std::filesystem::path& path);
Status ClearDirectory(const std::filesystem::path& path);  // keeps table TTLs and hotspots

// Replays `keys` on a simulated cache that starts empty and holds `capacity_count` keys. Returns
// the number of hits.
uint64_t CountHits(std::span<const uint64_t> keys, EvictionPolicy policy, uint64_t capacity_count);

}  // namespace datacache
