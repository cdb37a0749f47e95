#include "page/page_order.h"

#include <new>

namespace datacache::internal {

constexpr size_t kPrefetchDistance = 12;

void PageOrder::Add(PageEntry& entry, uint32_t epoch) {
  if (epochs_.empty() || IsLater(oldest_, epoch)) oldest_ = epoch;
  const auto found = epochs_.find(epoch);
  if (found == epochs_.end()) {
    epochs_.emplace(epoch, Epoch{{&entry}});
    entry.filed = {epoch, 0};
  } else {
    found->second.entries.push_back(&entry);
    entry.filed = {epoch, static_cast<uint32_t>(found->second.entries.size() - 1)};
  }
}

void PageOrder::Remove(PageEntry& entry) {
  const auto found = epochs_.find(entry.filed.epoch);
  Epoch& epoch = found->second;
  if (entry.filed.index == epoch.first) {
    ++epoch.first;
  } else {
    epoch.entries[entry.filed.index] = epoch.entries.back();
    epoch.entries.back()->filed.index = entry.filed.index;
    epoch.entries.pop_back();
  }
  const size_t left = epoch.entries.size() - epoch.first;
  if (left == 0) {
    epochs_.erase(found);
  } else if (epoch.entries.capacity() > 16 && left < epoch.entries.capacity() / 4 &&
             entry.filed.epoch != oldest_) {
    // A few survivors must not keep a large array. The oldest epoch is about to go anyway.
    epoch.entries.erase(epoch.entries.begin(), epoch.entries.end() - static_cast<ptrdiff_t>(left));
    epoch.entries.shrink_to_fit();
    epoch.first = 0;
    for (uint32_t i = 0; i < left; ++i) epoch.entries[i]->filed.index = i;
  }
}

PageEntry* PageOrder::Oldest(uint32_t now) {
  while (!epochs_.empty()) {
    const auto found = epochs_.find(oldest_);
    if (found == epochs_.end()) {
      ++oldest_;
      continue;
    }
    const Epoch& epoch = found->second;
    if (epoch.first + kPrefetchDistance < epoch.entries.size()) {
      __builtin_prefetch(epoch.entries[epoch.first + kPrefetchDistance], 1);
    }
    PageEntry& entry = *epoch.entries[epoch.first];
    uint32_t stamp = entry.stamp.load(std::memory_order_relaxed);  // it only steers eviction
    if (IsLater(stamp, now)) stamp = now;
    if (!IsLater(stamp, oldest_)) return &entry;

    const PageEntry::Filing before = entry.filed;
    try {
      Add(entry, stamp);
    } catch (const std::bad_alloc&) {
      return &entry;  // evicting it is the way to get memory
    }
    const PageEntry::Filing after = std::exchange(entry.filed, before);
    Remove(entry);
    entry.filed = after;
  }
  return nullptr;
}

}  // namespace datacache::internal
