// A host with DuckDB as its engine. Whatever it writes, a cached answer equals a computed one.
#include <map>
#include <random>

#include <duckdb.hpp>

#include "support/result_fixture.h"

namespace datacache::test {
namespace {

class ResultsAgainstDuckDb : public ResultFixture {
 protected:
  // Versions start again at 1 in a table that is made again; only its identity is new.
  struct Table {
    std::string identity;
    std::map<std::string, Dependency> partitions;
    std::map<std::string, uint64_t> write_counts;
  };

  ResultsAgainstDuckDb() {
    Change([](ResultCacheOptions& o) {
      o.settle_time = std::chrono::seconds(20);
      o.capacity_bytes = 60'000;
      o.elasticity_bytes = 10'000;
    });
    for (const char* name : {"fact", "dim"}) Recreate(name);
  }

  uint64_t Below(uint64_t limit) { return random() % limit; }

  std::string Execute(const std::string& sql) {
    const auto result = connection.Query(sql);
    if (result->HasError()) throw std::runtime_error(result->GetError());
    std::string rows;
    for (duckdb::idx_t row = 0; row < result->RowCount(); ++row)
      rows += result->GetValue(0, row).ToString() + "\n";
    return rows;
  }

  void Recreate(const std::string& name) {
    Execute("CREATE OR REPLACE TABLE " + name + " (day INTEGER, k INTEGER, v INTEGER)");
    tables[name] = {name + "#" + std::to_string(++table_count), {}, {}};
    for (int i = 0; i < (name == "dim" ? 1 : 6); ++i)
      Write(name, std::to_string(Below(name == "dim" ? 1 : 10)));
  }

  void Write(const std::string& name, const std::string& day) {
    Execute("INSERT INTO " + name + " SELECT " + day + ", k, " + std::to_string(Below(1000)) +
            " + k FROM range(3) t(k)");
    Table& table = tables[name];
    table.partitions[day] = {table.identity, day, ++table.write_counts[day], SecondsAgo(0)};
  }

  void ChangeSomething() {
    const uint64_t choice = Below(100);
    const std::string day = std::to_string(Below(2) == 0 ? 9 : Below(10));
    if (choice < 4) return Recreate(choice < 2 ? "fact" : "dim");
    if (choice < 10) return Write("dim", std::to_string(Below(2)));
    if (choice < 85) return Write("fact", day);
    Execute("DELETE FROM fact WHERE day = " + day);
    tables["fact"].partitions.erase(day);
  }

  Result<TableState> Describe(const std::string& identity) {
    for (const auto& [name, table] : tables) {
      if (table.identity != identity) continue;
      TableState state{1, {}};
      for (const auto& [day, partition] : table.partitions)
        state.partitions.emplace_back(day, partition.version);
      return state;
    }
    return Status(StatusCode::kNotFound, "dropped");
  }

  struct Query {
    bool joins;
    uint64_t first_day;
    uint64_t last_day;

    std::string Sql(const std::string& days) const {
      return std::string("SELECT fact.day || ':' || sum(fact.v") +
             (joins ? " * dim.v) FROM fact JOIN dim USING (k)" : ") FROM fact") +
             " WHERE fact.v > 300 AND " + days + " GROUP BY fact.day ORDER BY fact.day";
    }
    std::string Sql() const {
      return Sql("fact.day BETWEEN " + std::to_string(first_day) + " AND " +
                 std::to_string(last_day));
    }
  };

  std::string AnswerWithCache(const Query& query) {
    const QueryKey whole{NormalizeSql("/* " + std::to_string(random()) + " */ " + query.Sql())};
    if (Below(2) == 0) {
      const ResultLookup early = cache.LookupUnplanned(
          whole, [&](const std::string& table, auto) { return Describe(table); });
      unplanned_hit_count += early.result ? 1 : 0;
      if (early.result) return early.result->bytes;
    }

    const Table& fact = tables["fact"];
    ResultOptions options{.partition_sets = {{fact.identity}}};
    Dependencies days;
    Dependencies others = {{fact.identity, "", 1}};
    for (const auto& [day, partition] : fact.partitions) {
      options.partition_sets[0].partitions.emplace_back(day, partition.version);
      if (std::stoull(day) >= query.first_day && std::stoull(day) <= query.last_day)
        days.push_back(partition);
    }
    for (const auto& [day, partition] : tables["dim"].partitions) {
      if (query.joins) others.push_back(partition);
    }

    if (cache.ChooseMode(days, others) != ResultMode::kPartitions) {
      days.insert(days.end(), others.begin(), others.end());
      return ValueOf(cache.GetOrCompute(
                         whole, days, [&] { return QueryResult{Execute(query.Sql()), 1}; }, {},
                         options))
          ->bytes;
    }
    PartitionPlan plan = cache.PlanPartitions({query.Sql("?")}, days, others);
    std::string answer;
    for (size_t i = 0; i < days.size(); ++i) {
      if (!plan.pieces()[i])
        static_cast<void>(plan.Put(i, {Execute(query.Sql("fact.day = " + days[i].partition)), 1}));
      answer += plan.pieces()[i]->bytes;
    }
    EXPECT_OK(plan.Commit());
    return answer;
  }

  static constexpr uint64_t kSeed = 1;
  std::mt19937_64 random{kSeed};
  duckdb::DBConfig config{{{"threads", "1"}}, false};
  duckdb::DuckDB database{nullptr, &config};
  duckdb::Connection connection{database};
  std::map<std::string, Table> tables;
  int table_count = 0;
  int unplanned_hit_count = 0;
};

TEST_F(ResultsAgainstDuckDb, ACachedAnswerAlwaysEqualsTheComputedOne) {
  for (int step = 0; step < 4000; ++step) {
    clock->Advance(std::chrono::seconds(Below(3)));
    if (Below(100) < 10) ChangeSomething();
    const uint64_t first_day = Below(3) * 3;
    const Query query{Below(2) == 0, first_day, Below(2) == 0 ? 9 : first_day + 2};
    ASSERT_EQ(AnswerWithCache(query), Execute(query.Sql()))
        << "seed " << kSeed << ", step " << step;
  }
  const ResultCacheStats stats = cache.stats();
  std::printf("whole: %lu of %lu, %d of them unplanned; pieces: %lu of %lu\n",
              stats.whole_hit_count, stats.whole_lookup_count, unplanned_hit_count,
              stats.piece_hit_count, stats.piece_lookup_count);
  EXPECT_GT(stats.whole_hit_count, stats.whole_lookup_count / 2);
  EXPECT_GT(stats.piece_hit_count, stats.piece_lookup_count / 3);
  EXPECT_GT(stats.piece_hit_count, 500);
  EXPECT_GT(unplanned_hit_count, 100);
  EXPECT_GT(table_count, 5);
}

}  // namespace
}  // namespace datacache::test
