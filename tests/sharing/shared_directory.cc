// Eight real processes share one cache, and are killed, stopped and restarted at random.
// usage: sharing_test EVENTS [FIRST_SEED]
#include <sys/mman.h>

#include <array>
#include <atomic>
#include <iostream>
#include <random>

#include "sharing/sharing_worker.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

using std::chrono::steady_clock;

constexpr uint64_t kEventsPerSeed = 20;

struct EventCounts {
  uint64_t kill_count = 0;
  uint64_t stop_count = 0;
  uint64_t exit_count = 0;
  uint64_t of_owner_count = 0;
  uint64_t flushed_count = 0;
};

// The processes of one seed, on one set of directories.
class Pool {
 public:
  Pool(uint64_t seed, SharingLedger& ledger, EventCounts& counts)
      : random_(seed), plan_(PlanFor(seed, directory_.path())), ledger_(ledger), counts_(counts) {
    ledger.ForgetDirectory();
    for (size_t slot = 0; slot < kProcessCount; ++slot) Start(slot);
  }

  void Disturb() {
    AwaitWork();
    const bool is_owner = random_() % 2 == 0;
    const size_t slot = is_owner ? ledger_.owner_slot.load() : random_() % kProcessCount;
    counts_.of_owner_count += slot == ledger_.owner_slot ? 1U : 0U;
    Process& process = processes_[slot];
    const uint64_t choice = random_() % 10;
    if (choice < 4) {
      Require(process.child->Kill() == ChildProcess::Outcome::kKilled, "a process failed");
      ++counts_.kill_count;
      Start(slot);
    } else if (choice < 9) {
      if (!process.continues_at) process.child->Stop();
      process.continues_at =
          steady_clock::now() + plan_.silence_limit * static_cast<int>(random_() % 30) / 10;
      ++counts_.stop_count;
    } else {
      Finish(slot);
      ++counts_.exit_count;
      Start(slot);
    }
  }

  // Ends the processes, and checks what they have left.
  void Finish() {
    for (size_t slot = 0; slot < kProcessCount; ++slot) Finish(slot);
    const auto cache = ValueOf(DataCache::Open(plan_.options));
    counts_.flushed_count += CheckWhatIsLeft(*cache, ledger_);
    CheckQuota();
  }

 private:
  struct Process {
    std::optional<ChildProcess> child;
    std::optional<steady_clock::time_point> continues_at;
  };

  void Start(size_t slot) {
    ledger_.is_asked_to_exit[slot] = false;
    processes_[slot].continues_at.reset();
    processes_[slot].child.emplace(
        [&, seed = random_()] { RunSharingWorker(plan_, ledger_, slot, seed); });
  }

  void Finish(size_t slot) {
    for (Process& process : processes_) {
      if (std::exchange(process.continues_at, std::nullopt)) process.child->Continue();
    }
    ledger_.is_asked_to_exit[slot] = true;
    Require(processes_[slot].child->Wait() == ChildProcess::Outcome::kPassed, "a process failed");
  }

  // The others must go on while some are stopped.
  void AwaitWork() {
    const uint64_t wanted = ledger_.read_count + random_() % 1500;
    const bool has_worked = Eventually([&] {
      for (Process& process : processes_) {
        if (!process.continues_at || *process.continues_at > steady_clock::now()) continue;
        process.continues_at.reset();
        process.child->Continue();
      }
      CheckQuota();
      return ledger_.read_count >= wanted || ledger_.has_failed;
    });
    Require(has_worked, "the processes hang");
    Require(!ledger_.has_failed, "a process failed");
  }

  void CheckQuota() const {
    for (const DiskOptions& disk : plan_.options.block_cache.disks) {
      Require(!exists(disk.path) || AllocatedBytes(disk.path) <= disk.capacity_bytes,
              "du is over the quota");
    }
  }

  std::mt19937_64 random_;
  const TempDir directory_;
  const SharingPlan plan_;
  SharingLedger& ledger_;
  EventCounts& counts_;
  std::array<Process, kProcessCount> processes_;
};

// False if the run was too idle to prove anything.
bool Report(const SharingLedger& ledger, const EventCounts& counts) {
  std::cout << counts.kill_count << " kills, " << counts.stop_count << " stops and "
            << counts.exit_count << " exits, " << counts.of_owner_count << " of them the owner's; "
            << ledger.term_count << " owners, " << ledger.read_count << " exact reads, "
            << ledger.hit_bytes << " bytes from the cache, " << ledger.invalidation_count
            << " invalidations, " << ledger.resize_count << " resizes, " << counts.flushed_count
            << " flushed blocks found again\n";
  return ledger.hit_bytes > 0 && ledger.invalidation_count > 0 && counts.of_owner_count > 0 &&
         counts.flushed_count > 0;
}

}  // namespace
}  // namespace datacache::test

int main(int argc, char** argv) {
  namespace test = datacache::test;
  void* const shared = mmap(nullptr, sizeof(test::SharingLedger), PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (argc < 2 || argc > 3 || shared == MAP_FAILED) {
    std::cerr << "usage: sharing_test EVENTS [FIRST_SEED]\n";
    return 2;
  }
  uint64_t seed = 0;
  try {
    test::SharingLedger& ledger = *new (shared) test::SharingLedger();
    test::EventCounts counts;
    seed = argc > 2 ? std::stoull(argv[2]) : 0;
    for (uint64_t left = std::stoull(argv[1]); left > 0; ++seed) {
      test::Pool pool(seed, ledger, counts);
      for (uint64_t i = 0; i < test::kEventsPerSeed && left > 0; ++i, --left) pool.Disturb();
      pool.Finish();
    }
    return test::Report(ledger, counts) ? 0 : 1;
  } catch (const std::exception& error) {
    std::cout << "seed " << seed << ": " << error.what() << "\n";
    return 1;
  }
}
