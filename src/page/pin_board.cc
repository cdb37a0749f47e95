#include "page/pin_board.h"

#include <algorithm>

namespace datacache::internal {
namespace {

template <typename Visit>
void ForEachSlot(ThreadPins& pins, Visit visit) {
  for (PinSlot& slot : pins.kept) visit(slot);
  visit(pins.passing);
}

}  // namespace

template <typename Visit>
void PinBoard::ForEachThread(Visit visit) const {
  for (uint32_t i = 0, limit = ThreadIndexLimit(); i < limit; ++i) visit(Of(i));
  visit(Of(kMaxIndexedThreads));
}

PinBoard::Pinned PinBoard::Snapshot(bool exact) {
  if (exact) fence_.RareFence();
  Pinned pinned;
  ForEachThread([&](ThreadPins& pins) {
    ForEachSlot(pins, [&](const PinSlot& slot) {
      if (const PageEntry* const entry = slot.pinned) pinned.push_back(entry);
    });
  });
  std::sort(pinned.begin(), pinned.end());
  return pinned;
}

void PinBoard::Watch(std::span<PageEntry* const> entries) {
  {
    const MutexLock lock(watch_mutex_);
    ForEachThread([&](ThreadPins& pins) {
      ForEachSlot(pins, [&](PinSlot& slot) {
        const auto entry = std::find(entries.begin(), entries.end(), slot.pinned.load());
        if (entry == entries.end()) return;
        watched_.emplace_back(&slot, *entry);
        ++(*entry)->references;
        ++slot.watch_count;
      });
    });
  }
  fence_.RareFence();
}

absl::InlinedVector<PageEntry*, 8> PinBoard::TakeClearedReferences() {
  absl::InlinedVector<PageEntry*, 8> entries;
  const MutexLock lock(watch_mutex_);
  std::erase_if(watched_, [&](const auto& watch) {
    if (watch.first->pinned == watch.second) return false;
    entries.push_back(watch.second);
    --watch.first->watch_count;
    return true;
  });
  return entries;
}

uint64_t PinBoard::hit_count() const {
  uint64_t count = 0;
  ForEachThread([&](const ThreadPins& pins) { count += pins.hit_count; });
  return count;
}

uint64_t PinBoard::miss_count() const {
  uint64_t count = 0;
  ForEachThread([&](const ThreadPins& pins) { count += pins.miss_count; });
  return count;
}

}  // namespace datacache::internal
