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

// Where a warm-up gets its files. It is called from the cache's threads, several at once, and
// should watch `context`. An exception counts as an error.
class WarmUpOrigin {
 public:
  virtual ~WarmUpOrigin() = default;

  // The files of a partition, or of a table if that is empty, or all if that is empty too. The most
  // wanted come first. By default it is kUnsupported.
  virtual Result<std::vector<FileSelection>> List(std::string_view table,
                                                  std::string_view partition,
                                                  const CallContext& context);

  // Opens a file that was listed, perhaps by its name alone. It may give a newer version.
  virtual Result<OpenedFile> Open(const FileId& listed, const CallContext& context) = 0;
};

struct WarmUpRequest {
  std::shared_ptr<WarmUpOrigin> origin{};
  // What to load. If there are none, each run asks the origin for those of `table` and `partition`,
  // which also label the files that have no table of their own.
  std::vector<FileSelection> files{};
  std::string table{};
  std::string partition{};
  std::string name{};                            // for people
  std::optional<std::chrono::seconds> period{};  // from the end of a run to the next
  std::optional<uint64_t> max_bytes_per_second{};
  uint32_t parallel_file_count = 4;  // 1 to 32
  DataKind kind = DataKind::kNormal;
  std::optional<std::chrono::seconds> ttl{};
  // Instead of `origin` and `files`: what another member, or a group, has cached of `table` and
  // `partition`, or of everything. The files that they read most come first.
  std::optional<std::string> from_node{};
  std::optional<std::string> from_group{};
  bool only_own_files = false;  // of those, just the ones that are placed on this node
};

// A periodic job is pending between its runs, whatever came of the last.
enum class WarmUpState { kPending, kRunning, kFinished, kCancelled, kFailed };

// The figures are of the latest run, in whole blocks.
struct WarmUpStatus {
  uint64_t id = 0;
  std::string name{};
  WarmUpState state = WarmUpState::kPending;
  Status error{};          // the first; kNoSpace if it did not all fit
  uint64_t run_count = 0;  // of those that have ended
  uint64_t file_count = 0;
  uint64_t done_file_count = 0;
  uint64_t total_bytes = 0;    // grows as files that were listed by name alone are opened
  uint64_t stored_bytes = 0;   // at the end, only what is still there
  uint64_t skipped_bytes = 0;  // cached already, or ranges of a version that is gone
  uint64_t failed_bytes = 0;
};

std::string_view ToString(WarmUpState state);

}  // namespace datacache
