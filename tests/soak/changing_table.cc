#include "soak/changing_table.h"

#include <algorithm>
#include <fstream>
#include <iterator>

#include "base/text.h"
#include "support/sales_data.h"

namespace datacache::soak {

namespace fs = std::filesystem;
using internal::Concat;

void ChangingTable::Create(const fs::path& directory, uint64_t rows_per_file) {
  const std::vector<std::string> names =
      example::WriteSalesFiles(directory, rows_per_file, kFileCount * kContentCount);
  const auto database = example::OpenDatabase();
  duckdb::Connection connection(*database);
  std::ofstream answers(directory / "answers");
  for (size_t i = 0; i < names.size(); ++i) {
    for (size_t query = 0; query < kQueryCount; ++query)
      answers << std::hash<std::string>()(Answer(connection, directory / names[i], query)) << "\n";
    fs::rename(directory / names[i], directory / Concat("content-", i));
  }
  for (size_t file = 0; file < kFileCount; ++file) ChangingTable(directory).Link(file, 0);
}

ChangingTable::ChangingTable(fs::path directory) : directory_(std::move(directory)) {
  std::ifstream answers(directory_ / "answers");
  answer_hashes_.assign(std::istream_iterator<size_t>(answers), {});
}

std::string ChangingTable::NameOf(size_t file) { return Concat("part-", file, ".parquet"); }

std::string ChangingTable::Answer(duckdb::Connection& connection, const std::string& location,
                                  size_t query) {
  std::vector<std::string> rows =
      example::Query(connection, example::SalesQueries({location}).at(query));
  std::ranges::sort(rows);
  std::string answer;
  for (const std::string& row : rows) answer.append(row).append("\n");
  return answer;
}

// A file is a symbolic link to a name with its generation, so both change in one step.
void ChangingTable::Link(size_t file, uint64_t generation) const {
  const std::string target = Concat(generation, "-of-", file);
  fs::create_hard_link(
      directory_ / Concat("content-", file * kContentCount + generation % kContentCount),
      directory_ / target);
  fs::create_symlink(target, directory_ / "next");
  fs::rename(directory_ / "next", directory_ / NameOf(file));
}

uint64_t ChangingTable::GenerationOf(size_t file) const {
  return std::stoull(fs::read_symlink(directory_ / NameOf(file)));
}

void ChangingTable::Replace(size_t file) const { Link(file, GenerationOf(file) + 1); }

bool ChangingTable::IsRight(size_t file, size_t query, uint64_t first,
                            const std::string& answer) const {
  for (uint64_t generation = first, last = GenerationOf(file); generation <= last; ++generation) {
    const size_t content = file * kContentCount + generation % kContentCount;
    if (answer_hashes_.at(content * kQueryCount + query) == std::hash<std::string>()(answer))
      return true;
  }
  return false;
}

}  // namespace datacache::soak
