#include "block/memory/range_table.h"

#include <absl/cleanup/cleanup.h>

#include <cassert>
#include <iterator>

namespace datacache::internal {

// With this many, the coldest of a sample is on average among the coldest ninth of all ranges.
constexpr size_t kSampledRangeCount = 8;

const std::shared_ptr<MemoryRange>* RangeTable::FindIn(const Ranges& ranges, uint64_t offset) {
  const auto after = ranges.upper_bound(offset);
  if (after == ranges.begin()) return nullptr;
  const std::shared_ptr<MemoryRange>& range = std::prev(after)->second;
  return offset < range->end() ? &range : nullptr;
}

const std::shared_ptr<MemoryRange>* RangeTable::Find(const FileEntry& file, uint64_t offset) const {
  const auto found = files_.find(&file);
  return found != files_.end() ? FindIn(found->second, offset) : nullptr;
}

bool RangeTable::Add(FileEntry& file, const std::shared_ptr<MemoryRange>& range,
                     DroppedRanges& dropped) {
  const std::shared_ptr<MemoryRange>* const first = Find(file, range->begin());
  if (first != nullptr && (*first)->end() >= range->end()) return false;
  if (all_.size() == all_.capacity()) all_.reserve(2 * all_.size() + 16);
  const auto [found, is_new_file] = files_.try_emplace(&file);
  Ranges& ranges = found->second;
  absl::Cleanup forget_new_file = [&] {
    if (ranges.empty()) files_.erase(&file);
  };
  std::shared_ptr<MemoryRange>& place = ranges[range->begin()];  // the last step that can throw
  if (is_new_file && !index_.Watch(file)) {
    ranges.clear();
    return false;
  }

  range->file_ = &file;
  if (place) {  // a shorter range that begins at the same offset
    range->position_ = place->position_;
    all_[range->position_] = range.get();
    dropped.Add(std::exchange(place, range));
  } else {
    range->position_ = all_.size();
    all_.push_back(range.get());
    place = range;
  }
  for (auto next = ranges.upper_bound(range->begin());
       next != ranges.end() && next->second->end() <= range->end();
       next = ranges.upper_bound(range->begin())) {
    Drop(*next->second, dropped);
  }
  return true;
}

bool RangeTable::IsPinned(const MemoryRange& range) const {
  return Find(*range.file_, range.begin())->use_count() > 1;
}

MemoryRange* RangeTable::SampleColdest(uint64_t seed, bool skips_pinned) const {
  MemoryRange* coldest = nullptr;
  const bool takes_all = all_.size() <= kSampledRangeCount;
  for (size_t i = 0; i < std::min(all_.size(), kSampledRangeCount); ++i) {
    MemoryRange& range = *all_[takes_all ? i : Mix64(seed + i) % all_.size()];
    if (coldest != nullptr && coldest->last_use() <= range.last_use()) continue;
    if (!skips_pinned || !IsPinned(range)) coldest = &range;
  }
  return coldest;
}

void RangeTable::Drop(MemoryRange& range, DroppedRanges& dropped) {
  assert(all_.at(range.position_) == &range);
  all_.back()->position_ = range.position_;
  all_[range.position_] = all_.back();
  all_.pop_back();

  const auto file = files_.find(range.file_);
  const auto place = file->second.find(range.begin());
  dropped.Add(std::move(place->second));
  file->second.erase(place);
  if (!file->second.empty()) return;
  files_.erase(file);
  index_.Unwatch(*range.file_);
}

void RangeTable::DropOverlapping(const FileEntry& file, uint64_t begin, uint64_t end,
                                 DroppedRanges& dropped) {
  for (auto found = files_.find(&file); found != files_.end(); found = files_.find(&file)) {
    const auto after = found->second.lower_bound(end);
    if (after == found->second.begin() || std::prev(after)->second->end() <= begin) return;
    Drop(*std::prev(after)->second, dropped);
  }
}

MemoryRange* RangeTable::NextInvalidated() const {
  const FileEntry* const file = index_.NextSweptWatched();
  return file != nullptr ? files_.at(file).rbegin()->second.get() : nullptr;
}

}  // namespace datacache::internal
