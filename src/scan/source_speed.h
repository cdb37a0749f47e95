#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/os/clock.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// How long the calls of one remote store take, by size, and so whether a read that would wait for a
// disk is better sent there. Thread-safe; its lock is a leaf.
class SourceSpeed {
 public:
  void OnCall(uint64_t bytes, std::chrono::nanoseconds time, SteadyTime now);

  // Nothing is sent there for a while.
  void PauseFor(std::chrono::nanoseconds time, SteadyTime now);

  // It also says yes once in a while where it has no fresh figure, to get one.
  bool Beats(std::chrono::nanoseconds disk_wait, uint64_t bytes, SteadyTime now);

 private:
  struct SizeClass {
    std::optional<std::chrono::nanoseconds> time;
    SteadyTime next_probe{};
  };

  Mutex mutex_;
  std::array<SizeClass, 12> classes_;  // under 64 KiB, and each doubling after that
  SteadyTime paused_until_{};
};

// One SourceSpeed for each scheme and host in the files' names, as far as a small table can tell
// them apart.
class SourceSpeeds {
 public:
  SourceSpeed& Of(std::string_view file_name);

 private:
  std::array<SourceSpeed, 61> speeds_;
};

}  // namespace datacache::internal
