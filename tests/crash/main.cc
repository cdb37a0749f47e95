// usage: crash_test [--default-scan] SIMULATED_CRASHES REAL_KILLS [FIRST_SEED]
#include <algorithm>
#include <iostream>
#include <string>

#include "crash/crash_test.h"

namespace {

using datacache::test::CrashCounts;

// False if the run was too idle to prove anything.
bool Report(const char* what, const CrashCounts& counts) {
  if (counts.crash_count == 0) return true;
  std::cout << counts.crash_count << " " << what << ": " << counts.read_count << " exact reads, "
            << counts.hit_bytes << " bytes from the cache, " << counts.invalidation_count
            << " invalidations, " << counts.flushed_block_count << " flushed blocks found again\n";
  return counts.hit_bytes > 0 && counts.invalidation_count > 0 && counts.flushed_block_count > 0;
}

}  // namespace

int main(int argc, char** argv) {
  const bool is_default = argc > 1 && std::string(argv[1]) == "--default-scan";
  const auto mode =
      is_default ? datacache::test::ScanMode::kDefault : datacache::test::ScanMode::kRepeatable;
  if (is_default) {
    --argc;
    ++argv;
  }
  if (argc < 3 || argc > 4) {
    std::cerr << "usage: crash_test [--default-scan] SIMULATED_CRASHES REAL_KILLS [FIRST_SEED]\n";
    return 2;
  }
  uint64_t seed = 0;
  try {
    const uint64_t first_seed = argc > 3 ? std::stoull(argv[3]) : 0;
    CrashCounts simulated;
    for (seed = first_seed; simulated.crash_count < std::stoull(argv[1]); ++seed) {
      datacache::test::RunSimulatedMachine(seed, mode, simulated);
    }
    CrashCounts real;
    const uint64_t kill_count = std::stoull(argv[2]);
    for (seed = first_seed; real.crash_count < kill_count; ++seed) {
      datacache::test::RunKilledProcesses(
          seed, std::min<uint64_t>(8, kill_count - real.crash_count), real);
    }
    const bool simulation_counts = Report("simulated crashes", simulated);
    return Report("real kills", real) && simulation_counts ? 0 : 1;
  } catch (const std::exception& error) {
    std::cout << "seed " << seed << ": " << error.what() << "\n";
    return 1;
  }
}
