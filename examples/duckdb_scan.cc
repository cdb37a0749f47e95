// Runs SQL over Parquet on S3, in DuckDB as it comes and with the cache: cold, warm, and in a new
// process. examples/run builds and starts it.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <iostream>
#include <sstream>

#include "support/new_process.h"
#include "support/s3_origin.h"
#include "support/sales_data.h"
#include "support/sql.h"

namespace example {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::milliseconds kOriginDelay{20};
constexpr uint64_t kCacheBytes = uint64_t{8} << 30;

struct Job {
  std::string setup;
  std::vector<std::string> queries;
};

struct Run {
  double seconds = 0;
  std::string answer;  // the rows of each query, sorted
};

// A query engine: DuckDB, with or without the cache under it.
class Engine {
 public:
  Engine(const fs::path& work, bool has_cache, const std::string& setup) {
    if (has_cache) {
      datacache::Options options;
      options.block_cache.disks = {{work / "cache", kCacheBytes}};
      options.logger = [](datacache::LogLevel, std::string_view line) {
        std::cerr << "datacache: " << line << "\n";
      };
      cache_ = ValueOf(datacache::DataCache::Open(options));
      Check(datacache::AttachToDuckDb(*cache_, *database_->instance));
    }
    Query(connection_, setup);
  }

  Run RunQueries(const std::vector<std::string>& queries) {
    Run run;
    const auto start = std::chrono::steady_clock::now();
    for (const std::string& sql : queries) {
      std::vector<std::string> rows = Query(connection_, sql);
      std::sort(rows.begin(), rows.end());
      for (const std::string& row : rows) run.answer += row + "\n";
    }
    run.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (cache_ && datacache::QueryCounters(connection_).uncacheable_bytes > 0)
      std::cerr << "Some files were not cached: their server gives them no version.\n";
    return run;
  }

 private:
  std::unique_ptr<datacache::DataCache> cache_;  // it outlives the database
  std::unique_ptr<duckdb::DuckDB> database_ = OpenDatabase();
  duckdb::Connection connection_{*database_};
};

// The new process reads its job from standard input, and prints its result.
void RunAsNewProcess(const fs::path& work, bool has_cache) {
  Job job;
  std::getline(std::cin, job.setup, '\0');
  for (std::string sql; std::getline(std::cin, sql, '\0');) job.queries.push_back(sql);
  const Run run = Engine(work, has_cache, job.setup).RunQueries(job.queries);
  std::cout << run.seconds << "\n" << run.answer;
}

Run StartNewProcess(const fs::path& work, bool has_cache, const Job& job) {
  std::string text = job.setup + '\0';
  for (const std::string& sql : job.queries) text += sql + '\0';
  std::istringstream result(
      RunThisProgram({work, has_cache ? "--new-process" : "--new-plain-process"}, text));
  Run run;
  (result >> run.seconds).ignore();
  run.answer.assign(std::istreambuf_iterator<char>(result), {});
  return run;
}

struct Row {
  std::string answer;
  Traffic traffic;
};

// `origin` is null for the user's own query, whose server we cannot ask for its counts.
std::vector<Row> Measure(const fs::path& work, const Job& job, S3Origin* origin) {
  std::vector<Row> rows;
  fs::remove_all(work / "cache");
  std::printf("\n%-32s %8s%s\n", "", "seconds", origin != nullptr ? "   requests   MB sent" : "");
  for (const bool has_cache : {false, true}) {
    const auto add = [&](const char* state, Run run) {
      const Traffic traffic = origin != nullptr ? origin->TakeTraffic() : Traffic();
      std::printf("%-14s %-17s %8.2f", has_cache ? "datacache" : "plain DuckDB", state,
                  run.seconds);
      if (origin != nullptr) {
        std::printf(" %10s %9.1f", std::to_string(traffic.request_count).c_str(),
                    static_cast<double>(traffic.body_bytes) / 1e6);
      }
      std::cout << std::endl;
      rows.push_back({std::move(run.answer), traffic});
    };
    {
      Engine engine(work, has_cache, job.setup);
      add("cold", engine.RunQueries(job.queries));
      add("warm", engine.RunQueries(job.queries));
    }
    add("in a new process", StartNewProcess(work, has_cache, job));
  }
  return rows;
}

bool AnswersAreEqual(const std::vector<Row>& rows) {
  const bool are_equal = std::ranges::count(rows, rows[0].answer, &Row::answer) == std::ssize(rows);
  std::cout << (are_equal
                    ? "\nAll six answers are equal.\n"
                    : "\nThe answers DIFFER. Floating-point sums and LIMIT without ORDER BY do "
                      "that by themselves.\n");
  return are_equal;
}

int RunUsersQuery(const fs::path& work, const std::string& sql) {
  const std::vector<Row> rows = Measure(work, {"LOAD httpfs", {sql}}, nullptr);
  std::istringstream lines(rows[0].answer);
  std::cout << "\nThe answer, sorted (at most 10 rows):\n";
  std::string line;
  for (int i = 0; i < 10 && std::getline(lines, line); ++i) std::cout << line << "\n";
  return AnswersAreEqual(rows) ? 0 : 1;
}

int RunOnSalesData(const fs::path& work, uint64_t rows_per_file) {
  const fs::path folder = work / ("sales-" + std::to_string(rows_per_file));
  uint64_t total_bytes = 0;
  for (const std::string& name : WriteSalesFiles(folder, rows_per_file))
    total_bytes += fs::file_size(folder / name);
  std::cerr << "Serving " << total_bytes / 1'000'000 << " MB of Parquet from an S3 server on "
            << "loopback, with a delay of " << kOriginDelay.count() << " ms per request\n";
  S3Origin origin(folder, kOriginDelay);
  const Job job{origin.SetupSql(), SalesQueries({"s3://lake/sales-*.parquet"})};
  const std::vector<Row> rows = Measure(work, job, &origin);
  if (!AnswersAreEqual(rows)) return 1;
  // Each query lists the bucket, which tells it the files' versions.
  if (rows[4].traffic.request_count + rows[5].traffic.request_count == 2 * job.queries.size())
    return 0;
  std::cout << "But the warm runs read from the origin. Is the disk full?\n";
  return 1;
}

int Main(const std::vector<std::string>& arguments) {
  if (arguments.empty() || arguments.size() > 2) {
    std::cerr << "usage: example_duckdb_scan WORK_DIRECTORY [--small | QUERY]\n";
    return 2;
  }
  const fs::path work = arguments[0];
  if (arguments.size() == 1) return RunOnSalesData(work, 2'500'000);
  if (arguments[1] == "--small") return RunOnSalesData(work, 50'000);
  if (arguments[1] != "--new-process" && arguments[1] != "--new-plain-process")
    return RunUsersQuery(work, arguments[1]);
  RunAsNewProcess(work, arguments[1] == "--new-process");
  return 0;
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) {
  try {
    return example::Main({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
