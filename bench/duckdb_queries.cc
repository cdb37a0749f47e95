// Whole queries in DuckDB: a warm cache beside local files, and a cold one beside none.
#include <algorithm>

#include "support/origin.h"
#include "support/sales_data.h"
#include "support/sql.h"
#include "support/stopwatch.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

struct SalesTable {
  static const SalesTable& Shared() {
    static const SalesTable kTable;
    return kTable;
  }

  test::TempDir directory;
  std::vector<std::string> names =
      example::WriteSalesFiles(directory.path(), IsCheckRun() ? 20'000 : 1'500'000);
};

enum class Way { kLocalFiles, kUncached, kCold, kWarm };

class Engine {
 public:
  Engine(Way way, std::chrono::milliseconds delay)
      : way_(way),
        origin_(SalesTable::Shared().directory.path(), delay),
        cache_(example::ValueOf(
            DataCache::Open({.enabled = way == Way::kCold || way == Way::kWarm,
                             .block_cache = {.disks = {{directory_.path(), 1 << 30}}}}))) {
    example::Check(AttachToDuckDb(*cache_, *database_->instance));
    std::vector<std::string> locations;
    for (const std::string& name : SalesTable::Shared().names)
      locations.push_back(way == Way::kLocalFiles
                              ? (SalesTable::Shared().directory.path() / name).native()
                              : origin_.UrlOf(name));
    queries_ = example::SalesQueries(locations);
    if (way == Way::kLocalFiles || way == Way::kWarm) {
      for (const std::string& sql : queries_) example::Query(connection_, sql);
      example::Check(cache_->Flush());
    }
  }

  // A cold cache is emptied before each query, so that none gains from the one before.
  void Run(benchmark::State& state) {
    static std::vector<std::string> first_answer;
    std::vector<std::string> answer;
    const uint64_t sent_before = origin_.sent_bytes();
    double seconds = 0;
    for ([[maybe_unused]] const auto iteration : state) {
      for (const std::string& sql : queries_) {
        std::vector<std::string> rows;
        seconds += SecondsOf([&] { rows = example::Query(connection_, sql); });
        answer.insert(answer.end(), rows.begin(), rows.end());
        if (way_ == Way::kCold) example::Check(cache_->Clear());
      }
      state.SetIterationTime(seconds);
    }
    std::ranges::sort(answer);
    if (first_answer.empty()) first_answer = answer;
    Require(!answer.empty() && answer == first_answer, "the answers differ");
    Require(way_ != Way::kWarm || origin_.sent_bytes() == sent_before,
            "a warm query read the origin");
    state.counters["queries_per_second"] = static_cast<double>(queries_.size()) / seconds;
    state.counters["origin_MB"] = static_cast<double>(origin_.sent_bytes() - sent_before) / 1e6;
  }

 private:
  const Way way_;
  test::TempDir directory_;
  example::Origin origin_;
  std::unique_ptr<DataCache> cache_;
  std::unique_ptr<duckdb::DuckDB> database_ = example::OpenDatabase();
  duckdb::Connection connection_{*database_};
  std::vector<std::string> queries_;
};

void RegisterAll() {
  const auto add = [](const std::string& name, Way way, int delay_ms) {
    Register("duckdb_queries/" + name,
             [=, engine = std::shared_ptr<Engine>()](benchmark::State& state) mutable {
               if (!engine)
                 engine = std::make_shared<Engine>(way, std::chrono::milliseconds(delay_ms));
               engine->Run(state);
             })
        ->Iterations(1)
        ->UseManualTime();
  };
  add("warm/datacache", Way::kWarm, 0);
  add("warm/local files", Way::kLocalFiles, 0);
  add("warm, origin 20 ms away/datacache", Way::kWarm, 20);
  add("warm, origin 20 ms away/local files", Way::kLocalFiles, 0);
  add("cold, origin 20 ms away/datacache", Way::kCold, 20);
  add("cold, origin 20 ms away/no cache", Way::kUncached, 20);
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
