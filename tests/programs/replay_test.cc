// DuckDB's recorded reads through the real cache, beside what `datacache replay` predicts.
#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <nlohmann/json.hpp>

#include "support/cache_fixture.h"
#include "support/order_simulator.h"
#include "support/traces.h"

namespace datacache::test {
namespace {

constexpr std::array<uint64_t, 5> kQuotasInMiB = {25, 50, 75, 100, 150};

// Counts the bytes that it is asked for. They are all zero, which is quick to make.
class ZeroSource final : public Source {
 public:
  Status ReadAt(uint64_t, std::span<std::byte> out, const CallContext&) override {
    std::memset(out.data(), 0, out.size());
    bytes += out.size();
    return {};
  }

  std::atomic<uint64_t> bytes = 0;
};

struct Outcome {
  double hit_percent = 0;
  double fetched_bytes = 0;
};

class DuckDbWorkload : public CacheFixture {
 protected:
  // All other options are the defaults.
  Outcome RunForReal(const std::vector<TracedRead>& reads, EvictionPolicy policy, uint64_t quota) {
    options = {
        .block_cache = {
            .disks = {{.path = directory.path(), .capacity_bytes = quota, .in_memory = true}}}};
    options.block_cache.policy = policy;
    Open();
    const auto source = std::make_shared<ZeroSource>();
    std::map<std::string, CachedFile> files;
    Bytes buffer;
    for (const TracedRead& read : reads) {
      // DuckDB opens a file for each query, and begins with its footer.
      if (read.offset + read.length == read.file_bytes) files.erase(read.file);
      if (!files.contains(read.file))
        files.emplace(read.file, cache->OpenFile({read.file, read.file_bytes, 1}, source));
      buffer.resize(std::max<size_t>(buffer.size(), read.length));
      CachedFile& file = files.at(read.file);
      EXPECT_OK(file.ReadAt(read.offset, std::span(buffer).first(read.length)));
      // With a source that takes no time, the reader would outrun the cache's own threads. Pending
      // fills would then pile up and act as more cache.
      EXPECT_OK(file.AwaitPrefetches());
      AwaitFills();
    }
    const BlockCacheStats stats = blocks().stats();
    return {Percent(stats.hit_count, stats.hit_count + stats.miss_count),
            static_cast<double>(source->bytes)};
  }

  double PredictedHitPercent(const std::string& workload, const std::string& policy,
                             uint64_t quota_in_mib) const {
    const std::filesystem::path output = directory.path() / "replay.json";
    const std::string command = "xzcat '" + DuckDbTracePath(workload) +
                                "' | '" DATACACHE_CLI "' replay - --json --sizes " +
                                std::to_string(quota_in_mib) + "M >'" + output.string() + "'";
    EXPECT_EQ(std::system(command.c_str()), 0);  // NOLINT(cert-env33-c)
    const auto result = nlohmann::json::parse(ReadFile(output));
    return Percent(result["sizes"][0]["hit_counts"][policy], result["request_count"]);
  }

  // Checks the predictions, and returns the mean of kAuto's fetched bytes over LRU's.
  double Compare(const std::string& workload) {
    const std::vector<TracedRead> reads = DuckDbReads(workload);
    double mean_ratio = 0;
    for (const uint64_t quota_in_mib : kQuotasInMiB) {
      double lru_bytes = 0;
      for (const auto& [name, policy] : {std::pair("lru", EvictionPolicy::kLru),
                                         {"slru", EvictionPolicy::kSlru},
                                         {"auto", EvictionPolicy::kAuto}}) {
        const Outcome real = RunForReal(reads, policy, MiB(quota_in_mib));
        const double predicted = PredictedHitPercent(workload, name, quota_in_mib);
        EXPECT_NEAR(predicted, real.hit_percent, 3) << name << " " << quota_in_mib;
        if (policy == EvictionPolicy::kLru) lru_bytes = real.fetched_bytes;
        const double ratio = real.fetched_bytes / lru_bytes;
        if (policy == EvictionPolicy::kAuto) mean_ratio += ratio / kQuotasInMiB.size();
        std::printf("%3lu MiB %4s: %.3f of LRU's bytes; %.1f%% hits, and %.1f%% predicted\n",
                    quota_in_mib, name, ratio, real.hit_percent, predicted);
      }
    }
    std::printf("on average kAuto fetches %.3f of LRU's bytes\n", mean_ratio);
    return mean_ratio;
  }
};

TEST_F(DuckDbWorkload, OnTpcHAutoSavesWhatReplayPredicts) { EXPECT_LE(Compare("tpch"), 0.72); }

TEST_F(DuckDbWorkload, OnDashboardsAutoSavesWhatReplayPredicts) {
  EXPECT_LE(Compare("dashboards"), 0.92);
}

// Its scans are read ahead, so on a busy machine the real hits vary with the threads' order.
TEST_F(DuckDbWorkload, AmongOneTimeScansAutoSavesWhatReplayPredicts) {
  if (std::getenv("DATACACHE_WHOLE_TRACES") == nullptr)
    GTEST_SKIP() << "skipped: set DATACACHE_WHOLE_TRACES";
  EXPECT_LE(Compare("dashboards-and-scans"), 0.92);
}

}  // namespace
}  // namespace datacache::test
