#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/os/clock.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// Learns how long the calls of one remote store take, by size, and decides whether a hit that would
// wait for a slow disk is better read from that store. Thread-safe; its lock is a leaf.
class SourceSpeed {
 public:
  using Duration = std::chrono::nanoseconds;

  // Records a call that succeeded.
  void OnCall(uint64_t bytes, Duration time, SteadyTime now);

  // For a source that failed or was late. Forgets the measured times, and allows neither hits nor
  // probes for `pause`.
  void BackOff(Duration pause, SteadyTime now);

  // True only if calls of this size have been measured, and take less time than `disk_wait`.
  bool Beats(Duration disk_wait, uint64_t bytes, SteadyTime now) const;

  // True if it is time to measure calls of this size again. The caller should then make a probe,
  // and nobody else is told so for a second.
  bool TakeProbeTurn(uint64_t bytes, SteadyTime now);

  // How long a hit may wait for the source before it goes back to its disk: a few times the usual
  // time of such a call, and never more than `disk_wait`.
  Duration TimeLimit(Duration disk_wait, uint64_t bytes) const;

 private:
  static constexpr size_t kClassCount = 10;  // under 64 KiB, each doubling, and 16 MiB or more

  struct SizeClass {
    std::optional<Duration> usual_time;  // a moving average
    SteadyTime next_probe{};
  };

  static size_t ClassOf(uint64_t bytes);

  mutable Mutex mutex_;
  std::array<SizeClass, kClassCount> classes_ ABSL_GUARDED_BY(mutex_);
  SteadyTime backed_off_until_ ABSL_GUARDED_BY(mutex_) = {};
};

// One SourceSpeed for each scheme and host in the files' names. The table has a fixed size, so two
// hosts sometimes share one. Thread-safe.
class SourceSpeeds {
 public:
  SourceSpeed& Of(std::string_view file_name);

 private:
  std::array<SourceSpeed, 61> speeds_;
};

}  // namespace datacache::internal
