// A made-up table of sales in Parquet files, and analytical queries over it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace example {

// Writes the files that are not there yet, and returns all their names.
std::vector<std::string> WriteSalesFiles(const std::filesystem::path& directory,
                                         uint64_t rows_per_file, uint64_t file_count = 4);

// `locations` are the files' paths or URLs.
std::vector<std::string> SalesQueries(const std::vector<std::string>& locations);

}  // namespace example
