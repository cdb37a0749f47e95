#include "page/page_order.h"

#include <cassert>
#include <new>

namespace datacache::internal {

constexpr size_t kPrefetchDistance = 12;

void PageOrder::Add(PageEntry& entry, uint32_t generation) {
  if (generations_.empty() || IsLater(oldest_, generation)) oldest_ = generation;
  const auto found = generations_.find(generation);
  if (found == generations_.end()) {
    generations_.emplace(generation, Generation{{&entry}});
    entry.position = {generation, 0};
  } else {
    found->second.entries.push_back(&entry);
    entry.position = {generation, static_cast<uint32_t>(found->second.entries.size() - 1)};
  }
}

void PageOrder::Remove(PageEntry& entry) {
  const auto found = generations_.find(entry.position.generation);
  assert(found != generations_.end());
  Generation& generation = found->second;
  assert(entry.position.index >= generation.first &&
         generation.entries.at(entry.position.index) == &entry);
  if (entry.position.index == generation.first) {
    ++generation.first;
  } else {
    generation.entries[entry.position.index] = generation.entries.back();
    generation.entries.back()->position.index = entry.position.index;
    generation.entries.pop_back();
  }
  const size_t left = generation.entries.size() - generation.first;
  if (left == 0) {
    generations_.erase(found);
  } else if (generation.entries.capacity() > 16 && left < generation.entries.capacity() / 4 &&
             entry.position.generation != oldest_) {
    // Shrink the array, so that a few remaining entries do not keep a large one. The oldest
    // generation is exempt, because it is about to be evicted anyway.
    generation.entries.erase(generation.entries.begin(),
                             generation.entries.end() - static_cast<ptrdiff_t>(left));
    generation.entries.shrink_to_fit();
    generation.first = 0;
    for (uint32_t i = 0; i < left; ++i) generation.entries[i]->position.index = i;
  }
}

PageEntry* PageOrder::Oldest(uint32_t now) {
  while (!generations_.empty()) {
    const auto found = generations_.find(oldest_);
    if (found == generations_.end()) {
      ++oldest_;
      continue;
    }
    const Generation& generation = found->second;
    if (generation.first + kPrefetchDistance < generation.entries.size()) {
      __builtin_prefetch(generation.entries[generation.first + kPrefetchDistance], 1);
    }
    PageEntry& entry = *generation.entries[generation.first];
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
