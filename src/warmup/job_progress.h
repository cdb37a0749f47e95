#pragma once

#include <chrono>
#include <cstdint>
#include <utility>

#include "base/sync/mutex.h"
#include "datacache/warm_up.h"

namespace datacache::internal {

// One file's part of the byte counts in WarmUpStatus.
struct FileFigures {
  uint64_t total_bytes = 0;
  uint64_t stored_bytes = 0;
  uint64_t skipped_bytes = 0;
  uint64_t failed_bytes = 0;
};

// The status of one warm-up job, which the job's threads update and any thread may read.
// Thread-safe; no other lock is taken under its lock.
class JobProgress {
 public:
  using Time = std::chrono::system_clock::time_point;

  explicit JobProgress(WarmUpStatus initial) : status_(std::move(initial)) {}

  WarmUpStatus Get() const;

  void BeginRun(Time now);  // resets the figures of the previous run
  void EndRun(Time now, WarmUpState state);
  void CancelBetweenRuns();

  void SetFileCount(uint64_t count);
  void CountDoneFile();
  void ReplaceFigures(const FileFigures& before, const FileFigures& after);
  void NoteError(Status error);  // only the first error of a run is kept

 private:
  mutable Mutex mutex_;
  WarmUpStatus status_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
