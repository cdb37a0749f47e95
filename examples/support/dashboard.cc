#include "support/dashboard.h"

#include <sys/stat.h>

namespace example {

std::vector<std::string> Days(std::chrono::year_month_day first, int count) {
  std::vector<std::string> days;
  days.reserve(static_cast<size_t>(count));
  const auto first_day =
      static_cast<int32_t>(std::chrono::sys_days(first).time_since_epoch().count());
  for (int32_t i = 0; i < count; ++i)
    days.push_back(duckdb::Value::DATE(duckdb::date_t(first_day + i)).ToString());
  return days;
}

Dashboard::Dashboard(std::filesystem::path directory, datacache::ResultCache& cache)
    : directory_(std::move(directory)), cache_(cache) {
  Query(connection_, "SET enable_external_file_cache = false");
}

std::filesystem::path Dashboard::FileOf(const std::string& day) const {
  return directory_ / ("day=" + day) / "events.parquet";
}

void Dashboard::WriteDay(const std::string& day, uint64_t row_count, std::chrono::seconds age) {
  std::filesystem::create_directories(FileOf(day).parent_path());
  const std::string salt = Quoted(day);
  Query(connection_, "COPY (SELECT (hash(i, " + salt + ") % 5000)::INTEGER AS visitor, (hash(" +
                         salt + ", i, 1) % 200)::INTEGER AS cents FROM range(" +
                         std::to_string(row_count) + ") AS t(i)) TO " + Quoted(FileOf(day)));
  std::filesystem::last_write_time(FileOf(day),
                                   std::filesystem::file_time_type::clock::now() - age);
}

// A real table format would give a snapshot id for each partition.
std::vector<datacache::Dependency> Dashboard::VersionsOf(
    const std::vector<std::string>& days) const {
  std::vector<datacache::Dependency> versions;
  for (const std::string& day : days) {
    struct stat file{};
    if (stat(FileOf(day).c_str(), &file) != 0)
      throw std::runtime_error("there is no file for " + day);
    const std::string version = std::to_string(file.st_mtim.tv_sec) + "." +
                                std::to_string(file.st_mtim.tv_nsec) + "/" +
                                std::to_string(file.st_size);
    versions.push_back(
        {"events", day, version, std::chrono::system_clock::from_time_t(file.st_mtim.tv_sec)});
  }
  return versions;
}

std::map<std::string, std::string> Dashboard::Compute(const std::string& measure,
                                                      std::span<const std::string> days) {
  std::string files;
  for (const std::string& day : days) files += (files.empty() ? "" : ", ") + Quoted(FileOf(day));
  std::map<std::string, std::string> by_day;
  for (const std::string& row :
       Query(connection_, "SELECT day, " + measure + " FROM read_parquet([" + files +
                              "], hive_partitioning = true) GROUP BY day")) {
    by_day[row.substr(0, row.find('\t'))] = row.substr(row.find('\t') + 1);
  }
  return by_day;
}

Dashboard::Series Dashboard::Daily(const std::string& measure, const std::vector<std::string>& days,
                                   const datacache::ResultOptions& options) {
  const datacache::QueryKey key{.sql = "SELECT day, " + measure + " FROM events GROUP BY day"};
  datacache::ResultOptions rechecked = options;
  rechecked.recheck = [&] { return VersionsOf(days); };  // files have no snapshots
  datacache::PartitionPlan plan = cache_.PlanPartitions(key, VersionsOf(days), {}, rechecked);

  Series series;
  for (const auto [begin, end] : plan.missing()) {
    std::map<std::string, std::string> by_day =
        Compute(measure, std::span(days).subspan(begin, end - begin));
    for (size_t i = begin; i < end; ++i) {
      const std::string& value = by_day[days[i]];  // a day with no events has an empty piece
      series.computed.push_back(days[i]);
      if (plan.Put(i, {value, value.empty() ? 0U : 1U}).ok()) series.stored.push_back(days[i]);
    }
  }
  if (!plan.Commit().ok()) series.stored.clear();
  for (const auto& piece : plan.pieces())
    series.values.push_back(piece->row_count == 0 ? 0 : std::stoll(piece->bytes));
  return series;
}

}  // namespace example
