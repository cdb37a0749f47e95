// Whole queries in DuckDB, from an origin 20 ms away: with the cache, beside DuckDB as it comes and
// beside local files.
#include <algorithm>
#include <map>

#include "support/origin.h"
#include "support/s3_origin.h"
#include "support/sql.h"
#include "support/stopwatch.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

constexpr std::chrono::milliseconds kDelay{20};
constexpr int kMonthCount = 84;
constexpr const char* kTables[] = {"customer", "lineitem", "nation", "orders",
                                   "part",     "partsupp", "region", "supplier"};

// TPC-H at scale factor 1 as a Parquet file for each table, and lineitem again by month.
struct TpchData {
  static TpchData& Shared() {
    static TpchData data;
    return data;
  }

  TpchData() {
    const auto database = example::OpenDatabase();
    duckdb::Connection connection(*database);
    const auto write = [&](const std::string& rows, const std::string& name) {
      example::Query(connection, "COPY " + rows + " TO " + example::Quoted(folder.path() / name));
    };
    example::Query(connection, IsCheckRun() ? "LOAD tpch; CALL dbgen(sf = 0.01)"
                                            : "LOAD tpch; CALL dbgen(sf = 1)");
    for (const std::string table : kTables) write(table, table + ".parquet");
    for (int month = 0; month < kMonthCount; ++month) {
      write("(FROM lineitem WHERE date_diff('month', DATE '1992-01-01', l_shipdate) = " +
                std::to_string(month) + ")",
            "month-" + std::to_string(month) + ".parquet");
    }
    queries = example::Query(connection, "SELECT query FROM tpch_queries()");
    s3.emplace(folder.path(), kDelay);
  }

  test::TempDir folder;
  std::vector<std::string> queries;
  std::optional<example::S3Origin> s3;
  example::Origin web{folder.path(), kDelay};
};

enum class Work { kTpch, kGlob, kUrls };
enum class Reader { kLocal, kPlain, kCached, kCachedImmutable };
enum class Start { kCold, kWarm, kNewProcess };

// It is held as text, so that it can be passed to a new process.
struct Job {
  std::string cache_directory;  // empty: no cache
  bool is_immutable = false;
  std::string setup;
  std::vector<std::string> queries;
};

Job JobFor(Work work, Reader reader, const std::string& cache_directory) {
  const TpchData& data = TpchData::Shared();
  Job job{reader >= Reader::kCached ? cache_directory : "",
          reader == Reader::kCachedImmutable,
          "SELECT 1;",
          {}};
  std::string base = data.folder.path() / "";
  if (reader != Reader::kLocal) {
    base = work == Work::kUrls ? data.web.UrlOf("") : "s3://lake/";
    if (work != Work::kUrls) job.setup = data.s3->SetupSql();
  }
  if (work == Work::kTpch) {
    for (const std::string table : kTables)
      job.setup += "CREATE VIEW " + table + " AS FROM '" + base + table + ".parquet';";
    job.queries = data.queries;
    return job;
  }
  std::string files = work == Work::kGlob ? example::Quoted(base + "month-*.parquet") : "";
  for (int month = 0; work == Work::kUrls && month < kMonthCount; ++month)
    files += example::Quoted(base + "month-" + std::to_string(month) + ".parquet") + ",";
  job.queries = {"SELECT sum(l_extendedprice) FROM read_parquet([" + files + "])"};
  return job;
}

class Engine {
 public:
  explicit Engine(Job job) : job_(std::move(job)) {
    if (!job_.cache_directory.empty()) {
      cache_ = example::ValueOf(
          DataCache::Open({.block_cache = {.disks = {{job_.cache_directory, 1 << 30}}}}));
      DuckDbOptions options;
      if (job_.is_immutable) options.freshness = {{.freshness = Freshness::kImmutable}};
      example::Check(AttachToDuckDb(*cache_, *database_->instance, options));
    }
    example::Query(connection_, job_.setup);
  }

  // The seconds that the queries take, and a digest of their answers.
  std::vector<double> Run() {
    std::vector<std::string> rows;
    const double seconds = SecondsOf([&] {
      for (const std::string& sql : job_.queries)
        std::ranges::move(example::Query(connection_, sql), std::back_inserter(rows));
    });
    uint32_t digest = 0;
    for (const std::string& row : rows)
      digest += static_cast<uint32_t>(std::hash<std::string>()(row));
    if (cache_) example::Check(cache_->Flush());
    return {seconds, static_cast<double>(digest)};
  }

 private:
  const Job job_;
  std::unique_ptr<DataCache> cache_;
  std::unique_ptr<duckdb::DuckDB> database_ = example::OpenDatabase();
  duckdb::Connection connection_{*database_};
};

// One contender in one case. It is warmed once, and keeps its cache between repetitions.
class Contender {
 public:
  Contender(Work work, Reader reader, Start start)
      : work_(work), start_(start), job_(JobFor(work, reader, directory_.path())) {
    if (start_ == Start::kCold) return;
    if (start_ == Start::kWarm || !job_.cache_directory.empty()) engine_.emplace(job_).Run();
    if (start_ == Start::kNewProcess) engine_.reset();
  }

  void Measure(benchmark::State& state) {
    static std::map<Work, double> first_digests;
    TpchData& data = TpchData::Shared();
    if (start_ == Start::kCold) engine_.emplace(job_);
    data.s3->TakeTraffic();
    const uint64_t web_bytes = data.web.sent_bytes();
    for ([[maybe_unused]] const auto iteration : state) {
      const std::vector<double> figures = engine_ ? engine_->Run() : RunInNewProcess();
      Require(first_digests.try_emplace(work_, figures[1]).first->second == figures[1],
              "the answers differ");
      state.SetIterationTime(figures[0]);
      state.counters["seconds"] = figures[0];
    }
    const example::Traffic traffic = data.s3->TakeTraffic();
    if (work_ != Work::kUrls)
      state.counters["requests"] = static_cast<double>(traffic.request_count);
    state.counters["origin_MB"] =
        static_cast<double>(traffic.body_bytes + data.web.sent_bytes() - web_bytes) / 1e6;
    if (start_ != Start::kCold) return;
    engine_.reset();
    std::filesystem::remove_all(directory_.path());
  }

 private:
  std::vector<double> RunInNewProcess() const {
    std::vector<std::string> arguments = {job_.cache_directory,
                                          job_.is_immutable ? "immutable" : "", job_.setup};
    arguments.insert(arguments.end(), job_.queries.begin(), job_.queries.end());
    return MeasureInNewProcess("duckdb_queries", arguments);
  }

  const Work work_;
  const Start start_;
  test::TempDir directory_;
  const Job job_;
  std::optional<Engine> engine_;
};

void RegisterAll() {
  RegisterMeasurement("duckdb_queries", [](const std::vector<std::string>& arguments) {
    return Engine({arguments[0],
                   !arguments[1].empty(),
                   arguments[2],
                   {arguments.begin() + 3, arguments.end()}})
        .Run();
  });
  const auto add = [](const std::string& name, Work work, Reader reader, Start start) {
    Register("duckdb_queries/" + name,
             [=, contender = std::shared_ptr<Contender>()](benchmark::State& state) mutable {
               if (!contender) contender = std::make_shared<Contender>(work, reader, start);
               contender->Measure(state);
             })
        ->Iterations(1)
        ->UseManualTime();
  };
  for (const auto& [title, work] : {std::pair("TPC-H", Work::kTpch), {"glob", Work::kGlob}}) {
    for (const auto& [when, start] : {std::pair(", cold/", Start::kCold),
                                      {", warm/", Start::kWarm},
                                      {", new process/", Start::kNewProcess}}) {
      const std::string name = std::string(title) + when;
      add(name + "datacache", work, Reader::kCached, start);
      // In a new process plain DuckDB is cold.
      if (start != Start::kNewProcess) add(name + "plain DuckDB", work, Reader::kPlain, start);
      if (start == Start::kWarm) add(name + "local files", work, Reader::kLocal, start);
    }
  }
  add("URLs, warm/datacache", Work::kUrls, Reader::kCached, Start::kWarm);
  add("URLs, warm/local files", Work::kUrls, Reader::kLocal, Start::kWarm);
  add("immutable URLs, new process/datacache", Work::kUrls, Reader::kCachedImmutable,
      Start::kNewProcess);
  add("immutable URLs, new process/local files", Work::kUrls, Reader::kLocal, Start::kNewProcess);
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
