// A cache that processes share: a process that is alone beside one without the option, and the time
// to take over from an owner that is killed or stopped. hits.cc has a guest beside the owner.
#include <unistd.h>

#include <csignal>
#include <optional>

#include "base/text.h"
#include "facade/caches.h"
#include "support/buffer.h"
#include "support/cache_fixture.h"
#include "support/sparse_storage.h"
#include "support/stopwatch.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

using internal::Concat;

constexpr uint64_t kBlockBytes = 256 << 10;
constexpr uint64_t kBlocksPerFile = 500;

Options OptionsFor(const std::string& directory, uint64_t capacity_bytes, bool is_shared) {
  return {.block_cache = {.disks = {{directory, capacity_bytes}}, .multi_process = is_shared}};
}

BlockKey KeyOf(uint64_t block) {
  return {{Concat("s3://warehouse/part-", block / kBlocksPerFile), kBlocksPerFile * kBlockBytes, 1},
          block % kBlocksPerFile};
}

uint64_t TakeoverBlockCount() { return IsCheckRun() ? 2000 : 100'000; }
Options TakeoverOptions(const std::string& directory, bool is_shared) {
  return OptionsFor(directory, uint64_t{64} << 30, is_shared);
}

// The blocks are zeros in a sparse data file; the catalog, which is all that a takeover reads, is
// real.
void FillSparsely(const std::string& directory, uint64_t block_count) {
  const auto cache = test::ValueOf(internal::OpenDataCache(TakeoverOptions(directory, false),
                                                           {.storage = test::NewSparseStorage()}));
  const test::Bytes zeros(kBlockBytes);
  for (uint64_t i = 0; i < block_count; ++i)
    Require(cache->block_cache().Write(KeyOf(i * 7919 % block_count), zeros).ok(), "write");
}

// arguments: directory
std::vector<double> OwnLargeCache(const std::vector<std::string>& arguments) {
  const auto cache = test::ValueOf(DataCache::Open(TakeoverOptions(arguments.at(0), true)));
  Companion::StayReady();
}

// Measures from the signal to the first hit of a block that the guest has never asked for.
double SecondsToTakeOver(const std::string& directory, int signal) {
  const uint64_t block_count = TakeoverBlockCount();
  const Options options = TakeoverOptions(directory, true);
  const Companion owner("own_large_cache", {directory});
  const auto guest = test::ValueOf(DataCache::Open(options));
  std::byte byte{};
  Require(guest->block_cache().Read(KeyOf(0), 0, {&byte, 1}).ok(), "the guest missed");
  const double seconds = SecondsOf([&] {
    owner.Signal(signal);
    usleep(10'000);  // so that the owner cannot answer any more
    while (!guest->block_cache().Read(KeyOf(block_count - 1), 0, {&byte, 1}).ok()) usleep(1000);
  });
  Require(guest->metrics().block_cache.disks.at(0).block_count == block_count, "blocks were lost");
  return seconds;
}

void RegisterTakeovers() {
  RegisterMeasurement("own_large_cache", OwnLargeCache);
  const uint64_t count = TakeoverBlockCount();
  const auto directory = std::make_shared<std::optional<test::TempDir>>();
  for (const int signal : {SIGKILL, SIGSTOP}) {
    Register(Concat("takeover/", count, " blocks, owner ", signal == SIGKILL ? "killed" : "stopped",
                    "/datacache"),
             [=](benchmark::State& state) {
               if (!*directory) FillSparsely(directory->emplace().path(), count);
               for ([[maybe_unused]] const auto iteration : state) {
                 const double seconds = SecondsToTakeOver((*directory)->path(), signal);
                 state.SetIterationTime(seconds);
                 state.counters["seconds_to_a_hit"] = seconds;
               }
             })
        ->Iterations(1)
        ->UseManualTime();
  }
}

// Opens a file, reads 4 KiB and closes it. Over 16 files these are hits, and over a million they
// are misses, each of which evicts.
void RegisterLoneProcess(const char* name, uint64_t file_count) {
  struct Lone {
    test::TempDir directory;
    std::unique_ptr<DataCache> cache;
    uint64_t read_count = 0;
  };
  for (const bool is_shared : {true, false}) {
    const auto lone = std::make_shared<Lone>();
    Register(Concat("alone/", name, is_shared ? "/datacache" : "/without the option"),
             [=](benchmark::State& state) {
               if (!lone->cache) {
                 lone->cache = test::ValueOf(
                     DataCache::Open(OptionsFor(lone->directory.path(), test::MiB(16), is_shared)));
               }
               static const Buffer kOut(4096);
               const auto source = std::make_shared<test::PatternSource>(0);
               for ([[maybe_unused]] const auto iteration : state) {
                 const test::RemoteFile file(lone->read_count++ % file_count, 4096);
                 Require(lone->cache->OpenFile(file.id, source, {.fill = Fill::kSync})
                             .ReadAt(0, kOut.bytes())
                             .ok(),
                         "a read");
               }
               Require(test::IsPattern(0, 0, kOut.bytes()) && lone->cache->Flush().ok(),
                       "wrong bytes");
               state.SetItemsProcessed(state.iterations());
             })
        ->UseRealTime();
  }
}

void RegisterAll() {
  RegisterTakeovers();
  RegisterLoneProcess("open, hit and close", 16);
  RegisterLoneProcess("open, miss, fill and close", 1'000'000);
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
