#pragma once

#include <chrono>
#include <cstdint>
#include <ctime>

namespace datacache::internal {

using SteadyTime = std::chrono::steady_clock::time_point;

// The time that decisions are based on. Tests override it.
class Clock {
 public:
  virtual ~Clock() = default;

  virtual SteadyTime Now() const { return std::chrono::steady_clock::now(); }

  // For what must last through a restart. It can jump either way.
  virtual uint32_t UnixSeconds() const { return static_cast<uint32_t>(std::time(nullptr)); }
};

}  // namespace datacache::internal
