#pragma once

#include <sys/resource.h>

#include <chrono>
#include <cstdint>
#include <ctime>

namespace datacache::internal {

using SteadyTime = std::chrono::steady_clock::time_point;

// The clock that decisions are based on. Tests replace it with a clock that they move by hand.
class Clock {
 public:
  virtual ~Clock() = default;

  virtual SteadyTime Now() const { return std::chrono::steady_clock::now(); }

  // The wall clock, for times that must survive a restart. It can jump forwards or backwards.
  virtual uint32_t UnixSeconds() const { return static_cast<uint32_t>(std::time(nullptr)); }

  // How often the calling thread has been preempted. If this rises while something is being timed,
  // that time includes a wait for a processor.
  virtual uint64_t PreemptionCount() const {
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    return static_cast<uint64_t>(usage.ru_nivcsw);
  }
};

}  // namespace datacache::internal
