// A table of Parquet files that are replaced again and again, with the right answers for each
// version. Its state is in a directory, so that several processes share it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "support/sql.h"

namespace datacache::soak {

class ChangingTable {
 public:
  static constexpr size_t kFileCount = 6;
  static constexpr size_t kQueryCount = 3;

  // Writes the files, and works out the answers without a cache.
  static void Create(const std::filesystem::path& directory, uint64_t rows_per_file);
  explicit ChangingTable(std::filesystem::path directory);

  static std::string NameOf(size_t file);  // in the directory
  static std::string Answer(duckdb::Connection& connection, const std::string& location,
                            size_t query);

  uint64_t GenerationOf(size_t file) const;  // how often it has been replaced
  void Replace(size_t file) const;           // from one thread of one process

  // Whether that was the answer at some time since the file had generation `first`.
  bool IsRight(size_t file, size_t query, uint64_t first, const std::string& answer) const;

 private:
  static constexpr size_t kContentCount = 3;  // a file goes round these

  void Link(size_t file, uint64_t generation) const;

  const std::filesystem::path directory_;
  std::vector<size_t> answer_hashes_;  // by file, content and query
};

}  // namespace datacache::soak
