#include "scan/fetch/source_speed.h"

#include <algorithm>
#include <bit>

#include "base/arithmetic.h"
#include "base/hash.h"

namespace datacache::internal {
namespace {

// Probes take at most a twentieth of a source's time, and come at most once a second.
constexpr std::chrono::seconds kShortestProbePause{1};
constexpr int kProbePausesPerCall = 20;

// A call is late once it has taken this many times the usual time. The minimum keeps a very fast
// source from seeming late whenever its thread waits for a processor.
constexpr int kUsualTimesUntilLate = 4;
constexpr std::chrono::milliseconds kShortestTimeLimit{10};

}  // namespace

size_t SourceSpeed::ClassOf(uint64_t bytes) {
  return std::min(static_cast<size_t>(std::bit_width(bytes / (64 * kKiB))), kClassCount - 1);
}

void SourceSpeed::OnCall(uint64_t bytes, Duration time, SteadyTime now) {
  const MutexLock lock(mutex_);
  SizeClass& own = classes_[ClassOf(bytes)];
  own.usual_time = own.usual_time ? (*own.usual_time * 3 + time) / 4 : time;
  own.next_probe = now + std::max<Duration>(kShortestProbePause, time * kProbePausesPerCall);
}

void SourceSpeed::BackOff(Duration pause, SteadyTime now) {
  const MutexLock lock(mutex_);
  classes_.fill({});
  backed_off_until_ = std::max(backed_off_until_, now + pause);
}

bool SourceSpeed::Beats(Duration disk_wait, uint64_t bytes, SteadyTime now) const {
  const MutexLock lock(mutex_);
  const std::optional<Duration> usual_time = classes_[ClassOf(bytes)].usual_time;
  return now >= backed_off_until_ && usual_time && *usual_time < disk_wait;
}

bool SourceSpeed::TakeProbeTurn(uint64_t bytes, SteadyTime now) {
  const MutexLock lock(mutex_);
  SizeClass& own = classes_[ClassOf(bytes)];
  if (now < backed_off_until_ || now < own.next_probe) return false;
  own.next_probe = now + kShortestProbePause;
  return true;
}

SourceSpeed::Duration SourceSpeed::TimeLimit(Duration disk_wait, uint64_t bytes) const {
  const MutexLock lock(mutex_);
  const Duration usual_time = classes_[ClassOf(bytes)].usual_time.value_or(disk_wait);
  return std::min(disk_wait,
                  std::max<Duration>(usual_time * kUsualTimesUntilLate, kShortestTimeLimit));
}

SourceSpeed& SourceSpeeds::Of(std::string_view file_name) {
  const size_t scheme_end = file_name.find("://");
  const size_t end = scheme_end == std::string_view::npos ? 0 : file_name.find('/', scheme_end + 3);
  return speeds_[Hash64(file_name.substr(0, end), 0) % speeds_.size()];
}

}  // namespace datacache::internal
