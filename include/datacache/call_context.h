#pragma once

#include <chrono>
#include <optional>
#include <stop_token>

#include "datacache/status.h"

namespace datacache {

// Lets a long call, or a wait for another caller's load, end early.
struct CallContext {
  std::stop_token stop{};
  std::optional<std::chrono::steady_clock::time_point> deadline{};

  // kCancelled or kDeadlineExceeded if the call should end now, else OK.
  Status Check() const;
};

}  // namespace datacache
