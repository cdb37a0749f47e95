#include "page/hazard_pointers.h"

#include <algorithm>
#include <cassert>

namespace datacache::internal {
namespace {

template <typename Visit>
void ForEachSlot(ThreadSlots& pins, Visit visit) {
  for (HazardSlot& slot : pins.kept) visit(slot);
  visit(pins.transient);
}

}  // namespace

template <typename Visit>
void HazardPointers::ForEachThread(Visit visit) const {
  for (uint32_t i = 0, limit = ThreadIndexLimit(); i < limit; ++i) visit(Of(i));
  visit(Of(kMaxIndexedThreads));
}

HazardPointers::Pinned HazardPointers::Snapshot(bool exact) {
  if (exact) fence_.RareFence();
  Pinned pinned;
  ForEachThread([&](ThreadSlots& pins) {
    ForEachSlot(pins, [&](const HazardSlot& slot) {
      if (const PageEntry* const entry = slot.pinned) pinned.push_back(entry);
    });
  });
  std::sort(pinned.begin(), pinned.end());
  return pinned;
}

void HazardPointers::Watch(std::span<PageEntry* const> entries) {
  {
    const MutexLock lock(watch_mutex_);
    auto* const watched = &watched_;  // Clang cannot see that the lambdas run under the lock
    ForEachThread([&](ThreadSlots& pins) {
      ForEachSlot(pins, [&](HazardSlot& slot) {
        const auto entry = std::find(entries.begin(), entries.end(), slot.pinned.load());
        if (entry == entries.end()) return;
        watched->emplace_back(&slot, *entry);
        ++(*entry)->references;
        ++slot.watch_count;
      });
    });
  }
  fence_.RareFence();
}

absl::InlinedVector<PageEntry*, 8> HazardPointers::TakeClearedReferences() {
  absl::InlinedVector<PageEntry*, 8> entries;
  const MutexLock lock(watch_mutex_);
  std::erase_if(watched_, [&](const auto& watch) {
    if (watch.first->pinned == watch.second) return false;
    entries.push_back(watch.second);
    assert(watch.first->watch_count > 0);
    --watch.first->watch_count;
    return true;
  });
  return entries;
}

uint64_t HazardPointers::hit_count() const {
  uint64_t count = 0;
  ForEachThread([&](const ThreadSlots& pins) { count += pins.hit_count; });
  return count;
}

uint64_t HazardPointers::miss_count() const {
  uint64_t count = 0;
  ForEachThread([&](const ThreadSlots& pins) { count += pins.miss_count; });
  return count;
}

}  // namespace datacache::internal
