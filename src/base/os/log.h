#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "base/sync/mutex.h"
#include "datacache/options.h"

namespace datacache::internal {

// Carries lines to the host's Logger, which must not run under our locks: code posts a line
// wherever it is, and the outermost call delivers it. Thread-safe.
class Log {
 public:
  explicit Log(Logger logger) : logger_(std::move(logger)) {}

  // Control characters, which can come from file names, are escaped. Lines past a bound are lost.
  void Post(LogLevel level, std::string_view line);

  // The caller holds no lock. Costs one load when there is nothing to deliver.
  void Deliver();

  // Delivers what is left, and waits for other threads' deliveries. The Logger is not called again.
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
