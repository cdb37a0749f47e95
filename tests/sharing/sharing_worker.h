// One of the processes that share a cache in sharing_test, and what they all keep count of.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <stdexcept>

#include "datacache/data_cache.h"

namespace datacache::test {

inline constexpr size_t kProcessCount = 8;

inline void Require(bool condition, const std::string& complaint) {
  if (!condition) throw std::runtime_error(complaint);
}

// In memory that the processes share, and that outlives them.
struct SharingLedger {
  // A file changes without a new FileId, so only an invalidation keeps old bytes from being served.
  struct File {
    std::atomic<uint32_t> version;        // what the source gives now
    std::atomic<uint32_t> least_version;  // an invalidation has returned since this one was made
  };
  std::array<File, 48> files;
  std::array<std::atomic<bool>, 1024> is_flushed;  // of blocks that nothing invalidates
  std::atomic<uint64_t> lasting_block_count;

  std::array<std::atomic<bool>, kProcessCount> is_asked_to_exit;
  std::atomic<size_t> owner_slot;
  std::atomic<bool> has_failed;

  std::atomic<uint64_t> term_count;
  std::atomic<uint64_t> read_count;
  std::atomic<uint64_t> hit_bytes;
  std::atomic<uint64_t> invalidation_count;
  std::atomic<uint64_t> resize_count;

  void ForgetDirectory() {
    for (std::atomic<bool>& flag : is_flushed) flag = false;
    lasting_block_count = 0;
  }
};

struct SharingPlan {
  Options options;  // no process asks for a larger quota than these have
  bool has_room;    // then nothing is evicted or cleared, and what was flushed must stay
  std::chrono::milliseconds silence_limit;
};
SharingPlan PlanFor(uint64_t seed, const std::filesystem::path& directory);

// Reads, fills, invalidates and resizes until it is asked to exit.
void RunSharingWorker(const SharingPlan& plan, SharingLedger& ledger, size_t slot, uint64_t seed);

// Reads every file, and every block that was flushed. Returns the number of those blocks.
uint64_t CheckWhatIsLeft(DataCache& cache, SharingLedger& ledger);

}  // namespace datacache::test
