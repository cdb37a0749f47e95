#pragma once

#include <chrono>
#include <optional>
#include <stop_token>

#include "datacache/status.h"

namespace datacache {

// Lets a caller end a long call early, by a stop request or at a deadline. By default neither is
// set.
struct CallContext {
  std::stop_token stop{};
  std::optional<std::chrono::steady_clock::time_point> deadline{};

  // Returns kCancelled or kDeadlineExceeded if the call should end now, and otherwise OK.
  Status Check() const;
};

}  // namespace datacache
