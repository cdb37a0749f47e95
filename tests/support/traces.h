#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace datacache::test {

struct TracedRead {
  std::string file;
  uint64_t file_bytes = 0;
  uint64_t offset = 0;
  uint64_t length = 0;
};

// Every range that DuckDB read for one of the workloads in tests/data/README.md.
std::string DuckDbTracePath(const std::string& workload);
std::vector<TracedRead> DuckDbReads(const std::string& workload = "tpch");

// The directory of the public traces, from DATACACHE_TRACE_DIR; empty if that is unset.
std::string TraceDirectory();
inline constexpr const char* kNoTraces =
    "skipped: set DATACACHE_TRACE_DIR to the directory of the traces";

struct ReferenceRow {
  std::string trace;
  uint64_t request_count = 0;
  uint64_t distinct_count = 0;
  uint64_t capacity = 0;
  std::string policy;
  uint64_t hit_count = 0;
};

std::vector<ReferenceRow> ReferenceRows(const std::string& policy);

// A trace's keys, renumbered from 0 in order of first appearance. Read once.
const std::vector<uint32_t>& TraceKeys(const std::string& trace);

}  // namespace datacache::test
