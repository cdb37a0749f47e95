#include "scan/source_speed.h"

#include <algorithm>
#include <bit>

#include "base/arithmetic.h"
#include "base/hash.h"

namespace datacache::internal {
namespace {

constexpr std::chrono::seconds kShortestProbePause{1};
constexpr int kProbePausesPerCall = 20;

size_t ClassOf(uint64_t bytes, size_t class_count) {
  return std::min(static_cast<size_t>(std::bit_width(bytes / (64 * kKiB))), class_count - 1);
}

}  // namespace

void SourceSpeed::OnCall(uint64_t bytes, std::chrono::nanoseconds time, SteadyTime now) {
  const MutexLock lock(mutex_);
  SizeClass& own = classes_[ClassOf(bytes, classes_.size())];
  own.time = own.time ? (*own.time * 3 + time) / 4 : time;
  own.next_probe =
      now + std::max<std::chrono::nanoseconds>(kShortestProbePause, time * kProbePausesPerCall);
}

void SourceSpeed::PauseFor(std::chrono::nanoseconds time, SteadyTime now) {
  const MutexLock lock(mutex_);
  paused_until_ = std::max(paused_until_, now + time);
}

bool SourceSpeed::Beats(std::chrono::nanoseconds disk_wait, uint64_t bytes, SteadyTime now) {
  const MutexLock lock(mutex_);
  if (now < paused_until_) return false;
  SizeClass& own = classes_[ClassOf(bytes, classes_.size())];
  if (own.time && *own.time < disk_wait) return true;
  if (now < own.next_probe) return false;
  own.next_probe = now + kShortestProbePause;
  return true;
}

SourceSpeed& SourceSpeeds::Of(std::string_view file_name) {
  const size_t scheme_end = file_name.find("://");
  const size_t end = scheme_end == std::string_view::npos ? 0 : file_name.find('/', scheme_end + 3);
  return speeds_[Hash64(file_name.substr(0, end), 0) % speeds_.size()];
}

}  // namespace datacache::internal
