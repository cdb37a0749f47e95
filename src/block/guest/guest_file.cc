#include "block/guest/guest_file.h"

#include <utility>

namespace datacache::internal {

// These bound the memory of an open file. Further hits are not reported.
constexpr uint32_t kMaxKeptWindows = 256;
constexpr size_t kMaxUnreportedHits = 65'536;

LabelledFile GuestFile::Describe() const {
  LabelledFile file = file_;
  file.only_if_unset |= is_described_;
  return file;
}

std::shared_ptr<const BlockWindow> GuestFile::FindWindow(uint32_t window) const {
  const MutexLock lock(mutex_);
  const auto found = windows_.find(window % kMaxKeptWindows);
  return found != windows_.end() && found->second->number() == window ? found->second : nullptr;
}

void GuestFile::KeepWindow(std::shared_ptr<const BlockWindow> window) {
  const MutexLock lock(mutex_);
  windows_[window->number() % kMaxKeptWindows].swap(window);
}

bool GuestFile::AddHit(Report::Hit hit) {
  const MutexLock lock(mutex_);
  if (hits_.size() < kMaxUnreportedHits) hits_.push_back(hit);
  return !std::exchange(is_queued_, true);
}

bool GuestFile::MarkForReport() {
  const MutexLock lock(mutex_);
  return !std::exchange(is_queued_, true);
}

Report::OfFile GuestFile::TakeReport() {
  Report::OfFile report{Describe(), {}};
  const MutexLock lock(mutex_);
  report.hits.swap(hits_);
  is_queued_ = false;
  return report;
}

}  // namespace datacache::internal
