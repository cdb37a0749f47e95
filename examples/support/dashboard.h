// A dashboard of daily figures over a table of events, with a Parquet file for each day. This is
// the host's side of partition results: it knows the versions, runs DuckDB for the missing ranges,
// and cuts the answer into one piece per day.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "support/sql.h"

namespace example {

// "2020-03-03" and so on.
std::vector<std::string> Days(std::chrono::year_month_day first, int count);

class Dashboard {
 public:
  Dashboard(std::filesystem::path directory, datacache::ResultCache& cache);

  // Writes a day's file, as if that had been `age` ago.
  void WriteDay(const std::string& day, uint64_t row_count, std::chrono::seconds age);

  struct Series {
    std::vector<int64_t> values;        // by day
    std::vector<std::string> computed;  // the days that DuckDB had to read
    std::vector<std::string> stored;    // those of them that were kept
  };

  // `measure` is an SQL aggregate. Each is cached by itself, so a panel that gains one reuses the
  // rest.
  Series Daily(const std::string& measure, const std::vector<std::string>& days,
               const datacache::ResultOptions& options = {});

 private:
  std::filesystem::path FileOf(const std::string& day) const;
  std::vector<datacache::Dependency> VersionsOf(const std::vector<std::string>& days) const;
  std::map<std::string, std::string> Compute(const std::string& measure,
                                             std::span<const std::string> days);

  const std::filesystem::path directory_;
  datacache::ResultCache& cache_;
  const std::unique_ptr<duckdb::DuckDB> database_ = OpenDatabase();
  duckdb::Connection connection_{*database_};
};

}  // namespace example
