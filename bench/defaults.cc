// The measurements behind two defaults: how far to read ahead, and how much memory pending fills
// get.
#include <thread>

#include "base/text.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/suite.h"
#include "support/throttle.h"

namespace datacache::bench {
namespace {

using internal::Concat;
using test::MiB;

// Reads a file from end to end.
void Scan(DataCache& cache, const test::RemoteFile& remote, const test::PatternSource::Hook& delay,
          uint64_t read_bytes) {
  CachedFile file =
      cache.OpenFile(remote.id, std::make_shared<test::PatternSource>(remote.seed, delay));
  test::Bytes out(read_bytes);
  for (uint64_t at = 0; at < remote.id.size_bytes; at += read_bytes) {
    Require(file.ReadAt(at, out).ok() && test::IsPattern(remote.seed, at, std::span(out).first(64)),
            "a wrong read");
  }
}

// One cold sequential reader of a source that answers after 20 ms.
void ReadAhead(benchmark::State& state, uint32_t ahead_mib) {
  const test::TempDir directory;
  const auto cache =
      test::ValueOf(DataCache::Open({.block_cache = {.disks = {{directory.path(), MiB(256)}}},
                                     .scan = {.max_read_ahead_bytes = ahead_mib << 20}}));
  const test::RemoteFile file(1, MiB(IsCheckRun() ? 2 : 64));
  const auto delay = [](uint64_t, const CallContext&) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    return Status();
  };
  for ([[maybe_unused]] const auto iteration : state) Scan(*cache, file, delay, MiB(1));
  state.SetBytesProcessed(static_cast<int64_t>(file.id.size_bytes));
}

// Four cold readers of a source that gives them 1 GB/s together.
void FillMemory(benchmark::State& state, uint64_t pending_mib) {
  constexpr uint64_t kReadBytes = MiB(4);
  constexpr size_t kReaderCount = 4;
  const uint64_t file_bytes = MiB(IsCheckRun() ? 4 : 384);
  const test::TempDir directory;
  const auto cache = test::ValueOf(DataCache::Open(
      {.block_cache = {.disks = {{directory.path(), MiB(512)}}},
       .scan = {.max_pending_fill_bytes = MiB(pending_mib), .max_read_ahead_bytes = 0}}));
  Throttle link(1'000'000'000);
  const auto delay = [&](uint64_t, const CallContext&) {
    link.Pass(kReadBytes);
    return Status();
  };
  for ([[maybe_unused]] const auto iteration : state) {
    test::RunThreads(kReaderCount, [&](size_t i) {
      Scan(*cache, test::RemoteFile(i, file_bytes), delay, kReadBytes);
    });
  }
  Require(cache->Flush().ok(), "flush");
  const ReadCounters counters = cache->metrics().scan.reads;
  state.counters["stored_percent"] = 100 * static_cast<double>(counters.cache_write_bytes) /
                                     static_cast<double>(counters.source_read_bytes);
}

void RegisterAll() {
  for (const uint32_t mib : {0U, 2U, 8U, 32U}) {
    Register(Concat("read_ahead/", mib, " MiB/datacache"),
             [=](benchmark::State& state) { ReadAhead(state, mib); })
        ->Iterations(1)
        ->UseRealTime();
  }
  for (const uint64_t mib : {16U, 64U, 256U}) {
    Register(Concat("fill_memory/", mib, " MiB/datacache"), [=](benchmark::State& state) {
      FillMemory(state, mib);
    })->Iterations(1);
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
