// Jobs that load files into the BlockCache before queries ask for them.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/call_context.h"
#include "datacache/file_id.h"
#include "datacache/source.h"
#include "datacache/status.h"

namespace datacache {

// Lists and opens files for a warm-up. Several of the cache's threads call it at once. A call
// should return soon after `context` has ended. An exception is treated as an error.
class WarmUpOrigin {
 public:
  virtual ~WarmUpOrigin() = default;

  // Lists the files of a partition, with the most wanted first. An empty `partition` means the
  // whole table, and an empty `table` means all files. The default returns kUnsupported.
  virtual Result<std::vector<FileSelection>> List(std::string_view table,
                                                  std::string_view partition,
                                                  const CallContext& context);

  // Opens a listed file, whose id may have only a name. It may return a newer version of the file.
  virtual Result<OpenedFile> Open(const FileId& listed, const CallContext& context) = 0;
};

struct WarmUpRequest {
  std::shared_ptr<WarmUpOrigin> origin{};
  // The files to load, with the most wanted first. If this is empty, each run asks the origin for
  // the files of `table` and `partition`. Those two also label each file that has no table.
  std::vector<FileSelection> files{};
  std::string table{};
  std::string partition{};
  std::string name{};                            // shown in the status; by default the table
  std::optional<std::chrono::seconds> period{};  // if set, the pause before each further run
  std::optional<uint64_t> max_bytes_per_second{};
  uint32_t parallel_file_count = 4;  // 1 to 32
  DataKind kind = DataKind::kNormal;
  std::optional<std::chrono::seconds> ttl{};  // as in ReadOptions
  // Set one of these instead of `origin` and `files`, to copy what another member or a group has
  // cached of `table` and `partition`, or of all tables. Their most-read files are loaded first.
  std::optional<std::string> from_node{};
  std::optional<std::string> from_group{};
  bool only_own_files = false;  // copy only the files that the placement gives to this node
};

// A periodic job is pending between its runs, even if the last run failed.
enum class WarmUpState { kPending, kRunning, kFinished, kCancelled, kFailed };

// The error and the figures are those of the latest run. Bytes are counted in whole blocks.
struct WarmUpStatus {
  uint64_t id = 0;
  std::string name{};
  WarmUpState state = WarmUpState::kPending;
  Status error{};          // the run's first error; kNoSpace if the files did not all fit
  uint64_t run_count = 0;  // the runs that have ended
  uint64_t file_count = 0;
  uint64_t done_file_count = 0;
  uint64_t total_bytes = 0;    // grows as files that were listed by name alone are opened
  uint64_t stored_bytes = 0;   // once the run has ended, only the bytes that are still cached
  uint64_t skipped_bytes = 0;  // cached already, or ranges of a version that was replaced
  uint64_t failed_bytes = 0;
  std::string origin{};  // in words, such as "a list of 3 files" or "table t from node be-1"
  // To the second. The last two are those of the latest run, and unset until it starts and ends.
  std::chrono::system_clock::time_point created_at{};
  std::optional<std::chrono::system_clock::time_point> started_at{};
  std::optional<std::chrono::system_clock::time_point> ended_at{};
  uint64_t all_runs_stored_bytes = 0;  // these two are sums over all runs, the latest included
  uint64_t all_runs_failed_bytes = 0;
};

std::string_view ToString(WarmUpState state);

}  // namespace datacache
