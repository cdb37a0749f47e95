// Runs SQL over remote Parquet in DuckDB: without the cache, cold, warm, and in a new process.
// examples/run builds and starts it.
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

#include "support/origin.h"
#include "support/sales_data.h"
#include "support/sql.h"

namespace example {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::milliseconds kOriginDelay{20};
constexpr uint64_t kCacheBytes = uint64_t{8} << 30;

struct Run {
  double seconds = 0;
  uint64_t cache_bytes = 0;
  uint64_t origin_bytes = 0;
  std::string answer;  // the rows of each query, sorted
};

// A query engine: DuckDB with the cache under it.
class Engine {
 public:
  Engine(const fs::path& work, bool use_cache) {
    datacache::Options options;
    options.enabled = use_cache;
    options.block_cache.disks = {{work / "cache", kCacheBytes}};
    options.logger = [](datacache::LogLevel, std::string_view line) {
      std::cerr << "datacache: " << line << "\n";
    };
    cache_ = ValueOf(datacache::DataCache::Open(options));
    database_ = OpenDatabase();
    Check(datacache::AttachToDuckDb(*cache_, *database_->instance));
  }

  Run RunQueries(const std::vector<std::string>& queries) {
    duckdb::Connection connection(*database_);
    Run run;
    const datacache::ReadCounters before = cache_->metrics().scan.reads;
    const auto start = std::chrono::steady_clock::now();
    for (const std::string& sql : queries) {
      std::vector<std::string> rows = Query(connection, sql);
      std::sort(rows.begin(), rows.end());
      for (const std::string& row : rows) run.answer += row + "\n";
    }
    run.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    Check(cache_->Flush());
    const datacache::ReadCounters after = cache_->metrics().scan.reads;
    run.cache_bytes = after.cache_read_bytes - before.cache_read_bytes;
    run.origin_bytes = after.source_read_bytes - before.source_read_bytes;
    return run;
  }

  datacache::DataCache& cache() { return *cache_; }

 private:
  std::unique_ptr<datacache::DataCache> cache_;
  std::unique_ptr<duckdb::DuckDB> database_;
};

// The new process reads its queries from standard input, and prints its result.
void RunAsNewProcess(const fs::path& work) {
  std::vector<std::string> queries;
  for (std::string sql; std::getline(std::cin, sql, '\0');) queries.push_back(sql);
  const Run run = Engine(work, true).RunQueries(queries);
  std::cout << run.seconds << " " << run.cache_bytes << " " << run.origin_bytes << "\n"
            << run.answer;
}

Run StartNewProcess(const fs::path& work, const std::vector<std::string>& queries) {
  // Unnamed files, since a query may hold a signed URL.
  using Stream = std::unique_ptr<FILE, int (*)(FILE*)>;
  const Stream input(std::tmpfile(), std::fclose);
  const Stream output(std::tmpfile(), std::fclose);
  if (!input || !output) throw std::runtime_error("cannot make a temporary file");
  for (const std::string& sql : queries) std::fwrite(sql.c_str(), 1, sql.size() + 1, input.get());
  if (std::fseek(input.get(), 0, SEEK_SET) != 0)
    throw std::runtime_error("cannot write a temporary file");

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, fileno(input.get()), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, fileno(output.get()), STDOUT_FILENO);
  std::string words[] = {"/proc/self/exe", work.string(), "--new-process"};
  char* const arguments[] = {words[0].data(), words[1].data(), words[2].data(), nullptr};
  pid_t child = 0;
  int status = posix_spawn(&child, arguments[0], &actions, nullptr, arguments, environ);
  posix_spawn_file_actions_destroy(&actions);
  if (status != 0 || waitpid(child, &status, 0) != child || status != 0)
    throw std::runtime_error("the new process failed");

  std::ifstream result("/proc/self/fd/" + std::to_string(fileno(output.get())));
  Run run;
  (result >> run.seconds >> run.cache_bytes >> run.origin_bytes).ignore();
  run.answer.assign(std::istreambuf_iterator<char>(result), {});
  return run;
}

// `origin` is null for the user's own query.
int Compare(const fs::path& work, const std::vector<std::string>& queries, const Origin* origin) {
  std::vector<std::pair<const char*, Run>> runs;
  const auto measure = [&](const char* label, const auto& run_queries) {
    std::cerr << "Running: " << label << "\n";
    const uint64_t sent_before = origin != nullptr ? origin->sent_bytes() : 0;
    Run run = run_queries();
    if (origin != nullptr)
      run.origin_bytes = origin->sent_bytes() - sent_before;  // by its own count
    runs.emplace_back(label, std::move(run));
  };
  measure("without the cache", [&] { return Engine(work, false).RunQueries(queries); });
  {
    Engine engine(work, true);
    Check(engine.cache().Clear());
    measure("cold", [&] { return engine.RunQueries(queries); });
    measure("warm", [&] { return engine.RunQueries(queries); });
    if (engine.cache().metrics().scan.uncacheable_file_count > 0) {
      std::cerr
          << "Some files were not cached: their server gives no strong ETag and no settled date.\n";
    }
  }
  measure("in a new process", [&] { return StartNewProcess(work, queries); });

  const std::string& answer = runs[0].second.answer;
  if (origin == nullptr) {
    std::istringstream rows(answer);
    std::cout << "\nThe answer, sorted (at most 10 rows):\n";
    std::string row;
    for (int i = 0; i < 10 && std::getline(rows, row); ++i) std::cout << row << "\n";
  }
  std::printf("\n%-18s %9s %16s %17s\n", "", "time (s)", "from cache (MB)", "from origin (MB)");
  for (const auto& [label, run] : runs) {
    std::printf("%-18s %9.2f %16.1f %17.1f\n", label, run.seconds,
                static_cast<double>(run.cache_bytes) / 1e6,
                static_cast<double>(run.origin_bytes) / 1e6);
  }
  if (std::any_of(runs.begin(), runs.end(),
                  [&](const auto& run) { return run.second.answer != answer; })) {
    std::cout << "\nThe answers DIFFER. Floating-point sums and LIMIT without ORDER BY do that by "
                 "themselves.\n";
    return 1;
  }
  std::cout << "\nAll four answers are equal.\n";
  if (origin != nullptr && runs[2].second.origin_bytes + runs[3].second.origin_bytes > 0) {
    std::cout << "But the warm runs read from the origin. Is the disk full?\n";
    return 1;
  }
  return 0;
}

int RunOnSalesData(const fs::path& work, uint64_t rows_per_file) {
  const std::vector<std::string> names = WriteSalesFiles(work / "origin", rows_per_file);
  const Origin origin(work / "origin", kOriginDelay);
  std::vector<std::string> urls;
  uint64_t total_bytes = 0;
  for (const std::string& name : names) {
    urls.push_back(origin.UrlOf(name));
    total_bytes += fs::file_size(work / "origin" / name);
  }
  std::cerr << "Serving " << total_bytes / 1'000'000
            << " MB of Parquet on loopback, with a simulated delay of " << kOriginDelay.count()
            << " ms per request\n";
  return Compare(work, SalesQueries(urls), &origin);
}

int Main(const std::vector<std::string>& arguments) {
  if (arguments.empty() || arguments.size() > 2) {
    std::cerr << "usage: example_duckdb_scan WORK_DIRECTORY [--small | QUERY]\n";
    return 2;
  }
  const fs::path work = arguments[0];
  if (arguments.size() == 1) return RunOnSalesData(work, 2'500'000);
  if (arguments[1] == "--small") return RunOnSalesData(work, 50'000);
  if (arguments[1] != "--new-process") return Compare(work, {arguments[1]}, nullptr);
  RunAsNewProcess(work);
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
