// Real processes on real files, with all their threads, killed with SIGKILL at random moments.
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <random>
#include <stdexcept>

#include "crash/crash_test.h"
#include "facade/caches.h"
#include "support/child_process.h"
#include "support/concurrency.h"
#include "support/pattern_source.h"
#include "support/status_matchers.h"
#include "support/temp_dir.h"

namespace datacache::test {
namespace {

constexpr size_t kThreadCount = 3;
constexpr size_t kFileCount = 30;
constexpr uint32_t kBlockBytes = 32 << 10;

// In memory that outlives the children. Each file is used by one thread.
struct Ledger {
  struct File {
    std::atomic<uint64_t> seed;  // changes after each acknowledged invalidation
    std::atomic<bool> flushed;   // all of it was cached when a flush returned
  };
  std::array<File, kFileCount> files;
  std::atomic<uint64_t> read_count;
  std::atomic<uint64_t> invalidation_count;
};

FileId IdOf(size_t i) { return {"file-" + std::to_string(i), 300 + i * i * 577, 1}; }

// Reads in steps of at most `step` bytes; several in a row start read-ahead. Returns how many bytes
// came from the cache.
uint64_t Read(DataCache& cache, size_t i, uint64_t seed, uint64_t offset, uint64_t size,
              uint64_t step) {
  CachedFile file = cache.OpenFile(IdOf(i), std::make_shared<PatternSource>(seed));
  for (const uint64_t end = offset + size; offset < end; offset += step) {
    Bytes bytes(std::min(step, end - offset));
    const Result<size_t> read = file.ReadAt(offset, bytes);
    if (!read.ok()) throw std::runtime_error("failed read: " + read.status().ToString());
    if (*read != bytes.size() || !IsPattern(seed, offset, bytes))
      throw std::runtime_error("wrong byte in " + IdOf(i).name);
  }
  return file.counters().cache_read_bytes;
}

[[noreturn]] void Churn(DataCache& cache, Ledger& ledger, size_t thread, uint64_t seed,
                        bool has_room) {
  std::mt19937_64 random(seed + thread);
  for (;; ++ledger.read_count) {
    const size_t i = random() % (kFileCount / kThreadCount) * kThreadCount + thread;
    Ledger::File& file = ledger.files[i];
    const uint64_t size = IdOf(i).size_bytes;
    const uint64_t choice = random() % 100;
    const uint64_t offset = choice < 80 ? random() % size : 0;
    Read(cache, i, file.seed, offset, choice < 80 ? 1 + random() % (size - offset) : size,
         random() % 2 == 0 ? size : kBlockBytes / 2);
    if (choice >= 92) {
      file.flushed = false;
      if (!cache.Invalidate(IdOf(i).name).ok()) throw std::runtime_error("failed invalidation");
      file.seed = random();
      ++ledger.invalidation_count;
    } else if (choice >= 85) {
      file.flushed = cache.Flush().ok() && has_room;
    }
  }
}

}  // namespace

void RunKilledProcesses(uint64_t seed, uint64_t kill_count, CrashCounts& counts) {
  void* const shared =
      mmap(nullptr, sizeof(Ledger), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) throw std::bad_alloc();
  const std::unique_ptr<Ledger, void (*)(Ledger*)> ledger(
      new (shared) Ledger(), [](Ledger* done) { munmap(done, sizeof(Ledger)); });

  std::mt19937_64 random(seed);
  const TempDir directory;
  // Without room the cache evicts all the time, and a flush promises nothing.
  const bool has_room = seed % 2 == 0;
  Options options;
  options.block_cache.block_size_bytes = kBlockBytes;
  options.block_cache.direct_io = seed % 4 >= 2;
  options.block_cache.memory_tier_bytes = seed % 3 == 0 ? 0 : 2 << 20;
  for (const char* name : {"a", "b"})
    options.block_cache.disks.push_back({directory.path() / name, has_room ? 32 << 20 : 600 << 10});

  for (uint64_t i = 0; i < kill_count; ++i) {
    const uint64_t child_seed = random();
    const uint64_t reads_before_kill =
        ledger->read_count + (random() % 5 == 0 ? 0 : random() % 300);
    ChildProcess child([&] {
      const auto cache = ValueOf(
          internal::OpenDataCache(options, {.maintenance_period = std::chrono::milliseconds(5)}));
      RunThreads(kThreadCount,
                 [&](size_t thread) { Churn(*cache, *ledger, thread, child_seed, has_room); });
    });
    const bool worked = Eventually([&] { return ledger->read_count >= reads_before_kill; });
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 5000));
    if (child.Kill() != ChildProcess::Outcome::kKilled || !worked)
      throw std::runtime_error("the child failed by itself");
    ++counts.crash_count;

    const auto cache = ValueOf(DataCache::Open(options));
    for (size_t f = 0; f < kFileCount; ++f) {
      const uint64_t size = IdOf(f).size_bytes;
      const uint64_t hit_bytes = Read(*cache, f, ledger->files[f].seed, 0, size, size);
      counts.hit_bytes += hit_bytes;
      if (!ledger->files[f].flushed) continue;
      if (hit_bytes != size) throw std::runtime_error("flushed block lost from " + IdOf(f).name);
      counts.flushed_block_count += (size + kBlockBytes - 1) / kBlockBytes;
    }
  }
  counts.read_count += ledger->read_count + kill_count * kFileCount;
  counts.invalidation_count += ledger->invalidation_count;
}

}  // namespace datacache::test
