// The two halves of the crash test. Each throws std::runtime_error when a promise is broken.
#pragma once

#include <cstdint>

namespace datacache::test {

// What a run has done. A run that did too little proves nothing, and fails.
struct CrashCounts {
  uint64_t crash_count = 0;
  uint64_t read_count = 0;
  uint64_t hit_bytes = 0;
  uint64_t flushed_block_count = 0;  // found again after a crash
  uint64_t invalidation_count = 0;
};

enum class ScanMode {
  kRepeatable,  // synchronous fills and no read-ahead, so that a seed always gives the same run
  kDefault,     // the default ScanOptions, whose threads make each run different
};

// One simulated machine's life, with several crashes.
void RunSimulatedMachine(uint64_t seed, ScanMode mode, CrashCounts& counts);

// One real cache with the default ScanOptions, used by child processes that are killed at random
// moments.
void RunKilledProcesses(uint64_t seed, uint64_t kill_count, CrashCounts& counts);

}  // namespace datacache::test
