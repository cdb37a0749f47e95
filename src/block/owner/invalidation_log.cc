#include "block/owner/invalidation_log.h"

namespace datacache::internal {

void InvalidationLog::Restart(uint32_t count) {
  const MutexLock lock(mutex_);
  entries_.clear();
  bytes_ = 0;
  forgotten_until_ = count;
}

void InvalidationLog::Add(uint32_t count, const Announcement& announcement) {
  const MutexLock lock(mutex_);
  entries_.push_back({count, announcement});
  bytes_ += entries_.back().bytes();
  for (; bytes_ > kMaxBytes; entries_.pop_front()) {
    bytes_ -= entries_.front().bytes();
    forgotten_until_ = entries_.front().count;
  }
}

std::optional<std::vector<Announcement>> InvalidationLog::Between(uint32_t after,
                                                                  uint32_t until) const {
  const MutexLock lock(mutex_);
  if (!KnowsAllAfter(after) || !KnowsAllAfter(until)) return std::nullopt;
  auto first = entries_.end();
  while (first != entries_.begin() && PositionOf((first - 1)->count) > PositionOf(after)) --first;
  std::vector<Announcement> found;
  for (; first != entries_.end() && PositionOf(first->count) <= PositionOf(until); ++first)
    found.push_back(first->announcement);
  return found;
}

bool InvalidationLog::MayCover(uint32_t after, std::string_view file_name) const {
  const MutexLock lock(mutex_);
  if (!KnowsAllAfter(after)) return true;
  for (auto entry = entries_.rbegin();
       entry != entries_.rend() && PositionOf(entry->count) > PositionOf(after); ++entry) {
    const Announcement& announcement = entry->announcement;
    if (announcement.scope != Invalidation::Scope::kFile || announcement.name == file_name)
      return true;
  }
  return false;
}

}  // namespace datacache::internal
