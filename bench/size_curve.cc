// What keeping the size curve costs warm reads from the OS cache. Two caches that differ only in it
// take turns, a few reads at a time, so that the machine's drift falls on both alike.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>
#include <random>

#include "support/cache_fixture.h"
#include "support/suite.h"
#include "support/traces.h"

namespace datacache::bench {
namespace {

using Reads = std::vector<test::TracedRead>;

Reads SmallReads() {
  const uint64_t file_bytes = test::MiB(IsCheckRun() ? 8 : 1024);
  std::mt19937_64 random(1);
  Reads reads(IsCheckRun() ? 100 : 100'000);
  for (test::TracedRead& read : reads)
    read = {"file", file_bytes, random() % (file_bytes >> 14) << 14, 1 << 14};
  return reads;
}

class WarmCache {
 public:
  explicit WarmCache(bool estimates)
      : cache_(test::ValueOf(
            DataCache::Open({.block_cache = {.disks = {{directory_.path(), test::MiB(2048)}},
                                             .estimate_sizes = estimates},
                             .scan = {.fill = Fill::kSync}}))) {}

  double SecondsFor(std::span<const test::TracedRead> reads, test::Bytes& out) {
    const auto start = std::chrono::steady_clock::now();
    for (const test::TracedRead& read : reads) {
      auto file = files_.find(read.file);
      if (file == files_.end()) {
        file = files_
                   .emplace(read.file, cache_->OpenFile({read.file, read.file_bytes, 1},
                                                        std::make_shared<test::PatternSource>(1)))
                   .first;
      }
      Require(file->second.ReadAt(read.offset, std::span(out).first(read.length)).ok() &&
                  test::IsPattern(1, read.offset,
                                  std::span(out).first(std::min<size_t>(read.length, 8))),
              "a wrong read");
    }
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

 private:
  test::TempDir directory_;
  std::unique_ptr<DataCache> cache_;
  std::map<std::string, CachedFile> files_;
};

void Compare(benchmark::State& state, const Reads& reads) {
  constexpr size_t kReadsPerTurn = 50;
  WarmCache with(true);
  WarmCache without(false);
  test::Bytes out(test::MiB(16));
  std::vector<double> ratios;
  const auto take_turns = [&] {
    ratios.clear();
    for (size_t at = 0; at + kReadsPerTurn <= reads.size(); at += kReadsPerTurn) {
      const auto turn = std::span(reads).subspan(at, kReadsPerTurn);
      const double first = (ratios.size() % 2 == 0 ? with : without).SecondsFor(turn, out);
      const double second = (ratios.size() % 2 == 0 ? without : with).SecondsFor(turn, out);
      ratios.push_back(ratios.size() % 2 == 0 ? first / second : second / first);
    }
  };
  take_turns();
  for ([[maybe_unused]] const auto iteration : state) take_turns();
  // In pairs, so that going first or second does not count.
  std::vector<double> pairs;
  for (size_t i = 0; i + 1 < ratios.size(); i += 2)
    pairs.push_back(std::sqrt(ratios[i] * ratios[i + 1]));
  std::sort(pairs.begin(), pairs.end());
  state.counters["cost_percent"] = 100 * (pairs.at(pairs.size() / 2) - 1);
}

void RegisterAll() {
  Register("size_curve/DuckDB's reads/datacache", [](benchmark::State& state) {
    Reads reads = test::DuckDbReads();
    if (IsCheckRun()) reads.resize(100);
    Compare(state, reads);
  })->Iterations(1);
  Register("size_curve/random 16 KiB reads/datacache", [](benchmark::State& state) {
    Compare(state, SmallReads());
  })->Iterations(1);
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
