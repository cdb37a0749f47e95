// A dashboard on the ResultCache, over DuckDB and date-partitioned Parquet. `examples/run
// --dashboard` builds and starts it. Every figure is checked against DuckDB without the cache.
#include "support/dashboard.h"

#include <iostream>
#include <numeric>

namespace example {
namespace {

using std::chrono::hours;
using std::chrono::seconds;
using Names = std::vector<std::string>;

std::string Joined(const Names& days) {
  std::string text;
  for (const std::string& day : days) text.append(text.empty() ? "" : " ").append(day, 5);
  return text.empty() ? "nothing" : text;
}

// Shows one measure. The example fails unless exactly these days were computed and stored.
std::vector<int64_t> Show(Dashboard& dashboard, const std::string& measure, const Names& days,
                          const Names& computed, const Names& stored) {
  const Dashboard::Series series = dashboard.Daily(measure, days);
  std::cout << "  " << measure << ":";
  for (const int64_t value : series.values) std::cout << " " << value;
  std::cout << "\n    computed " << Joined(series.computed) << "; stored " << Joined(series.stored)
            << "\n";
  if (series.values != dashboard.Daily(measure, days, {.use_partition_results = false}).values) {
    throw std::runtime_error("the cached figures differ from DuckDB's");
  }
  if (series.computed != computed || series.stored != stored)
    throw std::runtime_error("that is not what should have been done");
  return series.values;
}

void Run(const std::filesystem::path& work) {
  const auto cache = ValueOf(datacache::ResultCache::Open());
  Dashboard dashboard(work / "events", *cache);
  const Names week = Days(std::chrono::year(2020) / 3 / 3, 7);
  const Names first_five(week.begin(), week.end() - 2);
  const Names settled(week.begin(), week.end() - 1);
  const std::string& yesterday = week[5];
  const std::string& today = week[6];
  for (size_t i = 0; i < settled.size(); ++i)
    dashboard.WriteDay(week[i], 100'000 + 7000 * i, hours(24));
  dashboard.WriteDay(today, 20'000, seconds(0));

  std::cout << "Daily counts for 2020-03-03 to 03-07:\n";
  Show(dashboard, "count(*)", first_five, first_five, first_five);
  std::cout << "\nFor 03-03 to 03-09, which is still being written:\n";
  Show(dashboard, "count(*)", week, {yesterday, today}, {yesterday});
  std::cout << "\nAgain, after more events have come in:\n";
  dashboard.WriteDay(today, 35'000, seconds(0));
  Show(dashboard, "count(*)", week, {today}, {});

  std::cout << "\nThe week as a whole, rolled up from the daily pieces:\n";
  const std::vector<int64_t> counts = Show(dashboard, "count(*)", week, {today}, {});
  std::cout << "  total: " << std::accumulate(counts.begin(), counts.end(), int64_t{0}) << "\n";

  std::cout << "\nA panel with two measures, for 03-03 to 03-08:\n";
  Show(dashboard, "count(*)", settled, {}, {});
  Show(dashboard, "sum(cents)", settled, settled, settled);
  std::cout << "\nThe same panel with a third:\n";
  Show(dashboard, "count(*)", settled, {}, {});
  Show(dashboard, "sum(cents)", settled, {}, {});
  Show(dashboard, "count(DISTINCT visitor)", settled, settled, settled);
  std::cout << "\nEvery figure equals DuckDB's without the cache.\n";
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) {
  try {
    if (argc != 2) throw std::runtime_error("usage: example_dashboard WORK_DIRECTORY");
    example::Run(argv[1]);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
