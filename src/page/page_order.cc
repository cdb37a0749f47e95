#include "page/page_order.h"

#include <cassert>
#include <new>

namespace datacache::internal {

constexpr size_t kPrefetchDistance = 12;

void PageOrder::Add(PageEntry& entry, uint32_t tick) {
  if (ticks_.empty() || IsLater(oldest_, tick)) oldest_ = tick;
  const auto found = ticks_.find(tick);
  if (found == ticks_.end()) {
    ticks_.emplace(tick, Tick{{&entry}});
    entry.position = {tick, 0};
  } else {
    found->second.entries.push_back(&entry);
    entry.position = {tick, static_cast<uint32_t>(found->second.entries.size() - 1)};
  }
}

void PageOrder::Remove(PageEntry& entry) {
  const auto found = ticks_.find(entry.position.tick);
  assert(found != ticks_.end());
  Tick& tick = found->second;
  assert(entry.position.index >= tick.first && tick.entries.at(entry.position.index) == &entry);
  if (entry.position.index == tick.first) {
    ++tick.first;
  } else {
    tick.entries[entry.position.index] = tick.entries.back();
    tick.entries.back()->position.index = entry.position.index;
    tick.entries.pop_back();
  }
  const size_t left = tick.entries.size() - tick.first;
  if (left == 0) {
    ticks_.erase(found);
  } else if (tick.entries.capacity() > 16 && left < tick.entries.capacity() / 4 &&
             entry.position.tick != oldest_) {
    // Shrink the array, so that a few remaining entries do not keep a large one. The oldest
    // tick is exempt, because it is about to be evicted anyway.
    tick.entries.erase(tick.entries.begin(), tick.entries.end() - static_cast<ptrdiff_t>(left));
    tick.entries.shrink_to_fit();
    tick.first = 0;
    for (uint32_t i = 0; i < left; ++i) tick.entries[i]->position.index = i;
  }
}

PageEntry* PageOrder::Oldest(uint32_t now) {
  while (!ticks_.empty()) {
    const auto found = ticks_.find(oldest_);
    if (found == ticks_.end()) {
      ++oldest_;
      continue;
    }
    const Tick& tick = found->second;
    if (tick.first + kPrefetchDistance < tick.entries.size()) {
      __builtin_prefetch(tick.entries[tick.first + kPrefetchDistance], 1);
    }
    PageEntry& entry = *tick.entries[tick.first];
    uint32_t stamp = entry.stamp.load(std::memory_order_relaxed);  // it only steers eviction
    if (IsLater(stamp, now)) stamp = now;
    if (!IsLater(stamp, oldest_)) return &entry;

    const PageEntry::Position before = entry.position;
    try {
      Add(entry, stamp);
    } catch (const std::bad_alloc&) {
      return &entry;  // evicting it is the way to get memory
    }
    const PageEntry::Position after = std::exchange(entry.position, before);
    Remove(entry);
    entry.position = after;
  }
  return nullptr;
}

}  // namespace datacache::internal
