// Warm reads from eight threads, with and without the I/O adaptor. The source gives 100 MiB/s after
// a delay. The disk is a simulated one throttled to the same speed, or a real one as it is.
#include <atomic>
#include <cstring>
#include <random>

#include "facade/caches.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/sim_storage.h"
#include "support/suite.h"
#include "support/throttle.h"

namespace datacache::bench {
namespace {

constexpr uint64_t kBytesPerSecond = 100 << 20;
constexpr uint64_t kReadBytes = 256 << 10;
constexpr uint64_t kReadsPerFile = 64;
constexpr size_t kThreads = 8;

void ReadWarm(benchmark::State& state, bool is_throttled, std::chrono::milliseconds delay,
              bool adapts) {
  const test::TempDir directory;
  const auto sim = is_throttled ? std::make_shared<test::SimStorage>(1) : nullptr;
  const auto cache = test::ValueOf(internal::OpenDataCache(
      {.block_cache = {.disks = {{directory.path(), test::MiB(24)}}, .direct_io = true},
       .scan = {.fill = Fill::kSync, .io_adaptor = adapts}},
      {.storage = sim}));
  Throttle disk(kBytesPerSecond);
  Throttle link(kBytesPerSecond);
  const auto source = std::make_shared<test::PatternSource>(1, [&](uint64_t, const CallContext&) {
    std::this_thread::sleep_for(delay);
    link.Pass(kReadBytes);
    return Status();
  });
  const test::RemoteFile remote(1, kReadsPerFile * kReadBytes);
  CachedFile file = cache->OpenFile(remote.id, source);
  const test::Bytes expected = test::Pattern(1, 0, remote.id.size_bytes);
  Require(test::ReadsPattern(file, 1, 0, remote.id.size_bytes), "the cold read");
  if (sim) {
    sim->Intercept([&](const test::SimCall& call) {
      if (call.op == test::SimOp::kRead) disk.Pass(call.size_bytes);
      return 0;
    });
  }

  const uint64_t read_count = IsCheckRun() ? 16 : (is_throttled ? 400 : 4000);
  for ([[maybe_unused]] const auto iteration : state) {
    std::atomic<uint64_t> started = 0;
    test::RunThreads(kThreads, [&](size_t thread) {
      std::mt19937_64 random(thread);
      test::Bytes out(kReadBytes);
      while (started++ < read_count) {
        const uint64_t offset = random() % kReadsPerFile * kReadBytes;
        Require(file.ReadAt(offset, out).ok() &&
                    std::memcmp(out.data(), &expected[offset], kReadBytes) == 0,
                "a wrong read");
      }
    });
  }
  if (sim) sim->Intercept({});
  state.SetBytesProcessed(static_cast<int64_t>(read_count * kReadBytes));
  state.counters["bypassed_percent"] = 100 * static_cast<double>(file.counters().bypassed_bytes) /
                                       static_cast<double>(read_count * kReadBytes);
}

void RegisterAll() {
  for (const auto& [is_throttled, delay_ms] : {std::pair(true, 0), {true, 10}, {false, 10}}) {
    for (const bool adapts : {true, false}) {
      Register(std::string("io_adaptor/") + (is_throttled ? "throttled" : "healthy") +
                   " disk, source after " + std::to_string(delay_ms) + " ms/" +
                   (adapts ? "datacache" : "adaptor off"),
               [adapts, throttled = is_throttled, delay = std::chrono::milliseconds(delay_ms)](
                   benchmark::State& state) { ReadWarm(state, throttled, delay, adapts); })
          ->Iterations(1)
          ->UseRealTime();
    }
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
