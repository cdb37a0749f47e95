// The time to open a large BlockCache, and the memory of its index. The blocks are 256 KiB of zeros
// in a sparse data file; the catalog, which is all that an open reads, is real.
#include <fcntl.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdio>
#include <map>

#include "facade/caches.h"
#include "support/cache_fixture.h"
#include "support/sparse_storage.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

constexpr uint64_t kBlockBytes = 256 << 10;
constexpr uint64_t kBlocksPerFile = 500;

Options OptionsFor(const std::string& directory, uint64_t block_count) {
  return {.block_cache = {.disks = {{directory, block_count * kBlockBytes / 10 * 11}}}};
}

BlockKey KeyOf(uint64_t block) {
  const std::string name = "s3://warehouse/sales/day=2024-01-01/part-" +
                           std::to_string(block / kBlocksPerFile) + ".parquet";
  return {{name, kBlocksPerFile * kBlockBytes, 1, "\"9b2cf535f27731c974343645a3985328\""},
          block % kBlocksPerFile};
}

// arguments: directory, block count, "clean" or "killed"
std::vector<double> Fill(const std::vector<std::string>& arguments) {
  const uint64_t count = std::stoull(arguments.at(1));
  const auto cache = test::ValueOf(internal::OpenDataCache(OptionsFor(arguments.at(0), count),
                                                           {.storage = test::NewSparseStorage()}));
  const test::Bytes zeros(kBlockBytes);
  std::byte byte{};
  Require(cache->block_cache().Write(KeyOf(0), zeros).ok() &&
              cache->block_cache().Read(KeyOf(0), 0, {&byte, 1}).ok(),
          "write");
  const uint64_t before = ResidentBytes();
  // 7919 is prime, so this visits every block, and neighbours in the catalog belong to different
  // files.
  for (uint64_t i = 1; i < count; ++i)
    Require(cache->block_cache().Write(KeyOf(i * 7919 % count), zeros).ok(), "write");
  Require(cache->Flush().ok(), "flush");
  const double bytes_per_block =
      static_cast<double>(ResidentBytes() - before) / static_cast<double>(count);
  if (arguments.at(2) == "killed") {
    for (uint64_t i = 0; i < 1000; ++i)
      Require(cache->block_cache().Write(KeyOf(count + i), zeros).ok(), "write");
    std::fwrite(&bytes_per_block, sizeof(double), 1, stdout);
    std::fflush(stdout);
    kill(getpid(), SIGKILL);
  }
  return {bytes_per_block};
}

// Measures an open, up to the end of the first read. In the "killed" case this process is killed
// too, so that the next open finds the same state. The arguments are those of Fill.
std::vector<double> Open(const std::vector<std::string>& arguments) {
  const uint64_t count = std::stoull(arguments.at(1));
  const int catalog = open(test::FileEndingIn(arguments.at(0), ".catalog").c_str(), O_RDONLY);
  Require(fdatasync(catalog) == 0 && posix_fadvise(catalog, 0, 0, POSIX_FADV_DONTNEED) == 0,
          "dropping the catalog from the OS cache");
  close(catalog);

  const uint64_t before = ResidentBytes();
  const auto start = std::chrono::steady_clock::now();
  const auto cache = test::ValueOf(DataCache::Open(OptionsFor(arguments.at(0), count)));
  std::byte byte{};
  Require(cache->block_cache().Read(KeyOf(count - 1), 0, {&byte, 1}).ok(), "the first read missed");
  const std::vector<double> figures = {
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(),
      static_cast<double>(ResidentBytes() - before) / static_cast<double>(count)};
  Require(cache->block_cache().stats().disks[0].block_count >= count, "blocks were lost");
  if (arguments.at(2) == "killed") {
    std::fwrite(figures.data(), sizeof(double), figures.size(), stdout);
    std::fflush(stdout);
    kill(getpid(), SIGKILL);
  }
  return figures;
}

void RegisterAll() {
  RegisterMeasurement("block_fill", Fill);
  RegisterMeasurement("block_open", Open);
  for (const uint64_t count :
       IsCheckRun() ? std::vector<uint64_t>{2000} : std::vector<uint64_t>{100'000, 1'000'000}) {
    for (const std::string stop : {"clean", "killed"}) {
      Register("block_open/" + std::to_string(count) + " " + stop + "/datacache",
               [=](benchmark::State& state) {
                 static std::map<std::pair<uint64_t, std::string>, std::pair<test::TempDir, double>>
                     filled;
                 auto& [directory, bytes_after_fill] = filled[{count, stop}];
                 const std::vector<std::string> arguments = {directory.path(),
                                                             std::to_string(count), stop};
                 if (bytes_after_fill == 0)
                   bytes_after_fill = MeasureInNewProcess("block_fill", arguments).at(0);
                 for ([[maybe_unused]] const auto iteration : state) {
                   const std::vector<double> figures = MeasureInNewProcess("block_open", arguments);
                   state.SetIterationTime(figures.at(0));
                   state.counters["open_seconds"] = figures[0];
                   state.counters["bytes_per_block_after_open"] = figures.at(1);
                   state.counters["bytes_per_block_after_fill"] = bytes_after_fill;
                 }
               })
          ->Iterations(1)
          ->UseManualTime();
    }
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
