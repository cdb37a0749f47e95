#include "support/traces.h"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/str_split.h>
#include <lzma.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>

namespace datacache::test {
namespace {

using Fields = std::vector<std::string>;

std::string ReadXz(const std::string& path) {
  std::ostringstream file;
  file << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string packed = file.str();
  lzma_stream stream = LZMA_STREAM_INIT;
  lzma_ret result = lzma_stream_decoder(&stream, UINT64_MAX, 0);
  stream.next_in = reinterpret_cast<const uint8_t*>(packed.data());
  stream.avail_in = packed.size();
  std::string text;
  for (std::array<uint8_t, 65536> chunk; result == LZMA_OK;) {
    stream.next_out = chunk.data();
    stream.avail_out = chunk.size();
    result = lzma_code(&stream, LZMA_FINISH);
    text.append(reinterpret_cast<const char*>(chunk.data()), chunk.size() - stream.avail_out);
  }
  lzma_end(&stream);
  if (result != LZMA_STREAM_END) throw std::runtime_error("cannot read " + path);
  return text;
}

// Without the header line.
std::vector<Fields> ParseCsv(std::istream&& in) {
  std::vector<Fields> rows;
  std::string line;
  for (std::getline(in, line); std::getline(in, line);) rows.push_back(absl::StrSplit(line, ','));
  return rows;
}

}  // namespace

std::string DuckDbTracePath(const std::string& workload) {
  return DATACACHE_TEST_DATA "/duckdb-" + workload + "-reads.csv.xz";
}

std::vector<TracedRead> DuckDbReads(const std::string& workload) {
  std::vector<TracedRead> reads;
  for (const Fields& row : ParseCsv(std::istringstream(ReadXz(DuckDbTracePath(workload))))) {
    reads.push_back(
        {row.at(0), std::stoull(row.at(1)), std::stoull(row.at(2)), std::stoull(row.at(3))});
  }
  return reads;
}

std::string TraceDirectory() {
  const char* const directory = std::getenv("DATACACHE_TRACE_DIR");
  return directory != nullptr ? directory : "";
}

std::vector<ReferenceRow> ReferenceRows(const std::string& policy) {
  std::vector<ReferenceRow> rows;
  for (const Fields& row : ParseCsv(std::ifstream(TraceDirectory() + "/reference.csv"))) {
    if (row.at(4) != policy) continue;
    rows.push_back({row[0], std::stoull(row[1]), std::stoull(row[2]), std::stoull(row[3]), row[4],
                    std::stoull(row.at(5))});
  }
  if (rows.empty())
    throw std::runtime_error("no " + policy + " rows in " + TraceDirectory() + "/reference.csv");
  return rows;
}

const std::vector<uint32_t>& TraceKeys(const std::string& trace) {
  static std::map<std::string, std::vector<uint32_t>> traces;
  std::vector<uint32_t>& keys = traces[trace];
  if (!keys.empty()) return keys;
  const std::string text = ReadXz(TraceDirectory() + "/" + trace + ".txt.xz");
  absl::flat_hash_map<int64_t, uint32_t> numbers;
  int64_t key = 0;
  for (const char c : text) {
    if (c != '\n') {
      key = key * 10 + (c - '0');
      continue;
    }
    keys.push_back(numbers.try_emplace(std::exchange(key, 0), static_cast<uint32_t>(numbers.size()))
                       .first->second);
  }
  return keys;
}

}  // namespace datacache::test
