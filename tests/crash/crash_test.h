// The two halves of the crash test. Each throws std::runtime_error when a promise is broken.
#pragma once

#include <cstdint>

namespace datacache::test {

// What a run went through, so that it can be seen not to have been idle.
struct CrashTally {
  uint64_t crash_count = 0;
  uint64_t read_count = 0;
  uint64_t hit_bytes = 0;
  uint64_t flushed_block_count = 0;  // found again after a crash
  uint64_t invalidation_count = 0;
};

// One simulated machine's life, with several crashes.
void RunSimulatedMachine(uint64_t seed, CrashTally& tally);

// One real cache, used by child processes that are killed at random moments.
void RunKilledProcesses(uint64_t seed, uint64_t kill_count, CrashTally& tally);

}  // namespace datacache::test
