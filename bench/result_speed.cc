// The cost of a ResultCache hit, and what partition results save a dashboard.
#include <algorithm>
#include <random>

#include "support/dashboard.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

void RunHits(benchmark::State& state, uint64_t dependency_count, size_t result_bytes,
             bool shuffled) {
  const auto cache = example::ValueOf(ResultCache::Open());
  const QueryKey key{
      "SELECT day, region, sum(price) FROM sales WHERE day >= '2024-01-01' GROUP BY 1, 2",
      "warehouse",
      "analyst",
      {{"time_zone", "UTC"}, {"sql_mode", "strict"}}};
  std::vector<Dependency> dependencies;
  dependencies.reserve(dependency_count);
  for (uint64_t i = 0; i < dependency_count; ++i)
    dependencies.push_back({"sales#10045", std::to_string(20240000 + i), i});
  Require(cache->Insert(key, dependencies, {std::string(result_bytes, 'x'), 1}).ok(), "insert");
  const QueryResult* const stored = cache->Lookup(key, dependencies).result.get();
  if (shuffled) std::shuffle(dependencies.begin(), dependencies.end(), std::mt19937(1));

  const auto start = std::chrono::steady_clock::now();
  for ([[maybe_unused]] const auto iteration : state) {
    Require(stored != nullptr && cache->Lookup(key, dependencies).result.get() == stored,
            "a miss, or a copy");
  }
  const std::chrono::duration<double, std::micro> time = std::chrono::steady_clock::now() - start;
  state.counters["microseconds_per_hit"] = time.count() / static_cast<double>(state.iterations());
}

// Each iteration draws the panel without the cache and with it. The last day is still being
// written.
void RunDashboard(benchmark::State& state) {
  struct Year {
    test::TempDir directory;
    std::unique_ptr<ResultCache> cache = example::ValueOf(ResultCache::Open());
    example::Dashboard dashboard{directory.path(), *cache};
    std::vector<std::string> days;
  };
  static Year year;
  const std::string measure = "sum(cents)";
  if (year.days.empty()) {
    year.days = example::Days(std::chrono::year(2020) / 1 / 1, IsCheckRun() ? 10 : 366);
    for (const std::string& day : year.days)
      year.dashboard.WriteDay(day, 100'000, std::chrono::hours(day == year.days.back() ? -1 : 24));
    year.dashboard.Daily(measure, year.days);
  }
  std::chrono::duration<double, std::milli> uncached{};
  std::chrono::duration<double, std::milli> cached{};
  for ([[maybe_unused]] const auto iteration : state) {
    const auto start = std::chrono::steady_clock::now();
    const example::Dashboard::Series direct =
        year.dashboard.Daily(measure, year.days, {.use_partition_results = false});
    const auto middle = std::chrono::steady_clock::now();
    const example::Dashboard::Series series = year.dashboard.Daily(measure, year.days);
    cached += std::chrono::steady_clock::now() - middle;
    uncached += middle - start;
    Require(series.values == direct.values && series.computed.size() == 1,
            "the dashboard's answer");
  }
  state.counters["uncached_ms"] = uncached.count() / static_cast<double>(state.iterations());
  state.counters["cached_ms"] = cached.count() / static_cast<double>(state.iterations());
  state.counters["speed_up"] = uncached / cached;
}

void RegisterAll() {
  for (const uint64_t count : {1U, 100U, 10'000U}) {
    const std::string name = "result_hit/" + std::to_string(count) + " dependencies";
    Register(name + "/datacache",
             [=](benchmark::State& state) { RunHits(state, count, 100, false); });
    if (count > 1)
      Register(name + ", in another order/datacache",
               [=](benchmark::State& state) { RunHits(state, count, 100, true); });
  }
  Register("result_hit/1 dependency, a result of 10 MB/datacache",
           [](benchmark::State& state) { RunHits(state, 1, 10'000'000, false); });
  Register("result_dashboard/a year of days/datacache", RunDashboard)->UseRealTime();
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
