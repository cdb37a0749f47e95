#include "support/sales_data.h"

#include <iostream>

#include "support/sql.h"

namespace example {

std::vector<std::string> WriteSalesFiles(const std::filesystem::path& directory,
                                         uint64_t rows_per_file, uint64_t file_count) {
  std::filesystem::create_directories(directory);
  const auto database = OpenDatabase();
  duckdb::Connection connection(*database);
  std::vector<std::string> names;
  for (uint64_t i = 0; i < file_count; ++i) {
    names.push_back("sales-" + std::to_string(rows_per_file) + "-" + std::to_string(i) +
                    ".parquet");
    const std::filesystem::path path = directory / names.back();
    if (std::filesystem::exists(path)) continue;
    if (i % (file_count / 8 + 1) == 0)
      std::cerr << "Writing Parquet file " << i + 1 << " of " << file_count << "\n";
    const std::string unfinished = path.string() + ".part";
    Query(connection, R"(
        COPY (SELECT id,
                     DATE '2024-01-01' + (id * 730 // )" +
                          std::to_string(file_count * rows_per_file) + R"()::INTEGER AS day,
                     (hash(id, 1) % 1000000)::INTEGER AS customer,
                     (hash(id, 2) % 50000)::INTEGER AS product,
                     ['north', 'south', 'east', 'west'][1 + (hash(id, 3) % 4)::INTEGER] AS region,
                     (1 + hash(id, 4) % 20)::INTEGER AS quantity,
                     ((hash(id, 5) % 100000) / 100)::DECIMAL(9, 2) AS price,
                     hex(hash(id, 6)) AS receipt
              FROM range()" +
                          std::to_string(i * rows_per_file) + ", " +
                          std::to_string((i + 1) * rows_per_file) + ") AS ids(id)) TO " +
                          Quoted(unfinished) + " (FORMAT parquet)");
    std::filesystem::rename(unfinished, path);
  }
  return names;
}

std::vector<std::string> SalesQueries(const std::vector<std::string>& locations) {
  std::string list;
  for (const std::string& location : locations)
    list += (list.empty() ? "" : ", ") + Quoted(location);
  const std::string from = " FROM read_parquet([" + list + "]) ";
  return {
      "SELECT region, sum(quantity * price), count(*)" + from + "GROUP BY region",
      "SELECT product, sum(price) AS total" + from +
          "WHERE day >= DATE '2025-07-01' GROUP BY product ORDER BY total DESC, product LIMIT 10",
      "SELECT date_trunc('month', day), max(customer), min(receipt)" + from + "GROUP BY 1",
  };
}

}  // namespace example
