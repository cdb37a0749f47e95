#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "base/sync/mutex.h"
#include "datacache/options.h"

namespace datacache::internal {

// Carries log lines to the host's Logger, which must not run under our locks. Any code may Post a
// line, and the outermost call of the library Delivers it after releasing its locks. Thread-safe.
// No lock is taken under its mutex.
class Log {
 public:
  explicit Log(Logger logger) : logger_(std::move(logger)) {}

  // Queues a line, with its control characters escaped, since file names can hold them. The line is
  // dropped if too many are waiting.
  void Post(LogLevel level, std::string_view line);

  // Passes the queued lines to the Logger. The caller must hold no lock. With nothing queued it
  // costs one atomic load.
  void Deliver();

  // Delivers the remaining lines, and waits for other threads that are delivering. The Logger is
  // never called afterwards.
  void Close();

  uint64_t exception_count() const { return exception_count_; }

 private:
  const Logger logger_;
  Mutex mutex_;
  std::vector<std::pair<LogLevel, std::string>> lines_ ABSL_GUARDED_BY(mutex_);
  bool closed_ ABSL_GUARDED_BY(mutex_) = false;
  std::atomic<int> delivering_ = 0;
  std::atomic<bool> has_lines_ = false;
  std::atomic<uint64_t> exception_count_ = 0;
};

}  // namespace datacache::internal
