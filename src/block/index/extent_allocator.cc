#include "block/index/extent_allocator.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <cassert>
#include <iterator>
#include <new>

namespace datacache::internal {

std::vector<Extent> MergeExtents(std::vector<Extent> extents) {
  std::sort(extents.begin(), extents.end(), [](Extent a, Extent b) { return a.start < b.start; });
  size_t count = 0;  // it works in place, so that it needs no memory
  for (const Extent extent : extents) {
    Extent* const last = count > 0 ? &extents[count - 1] : nullptr;
    if (last == nullptr || last->end() < extent.start) {
      extents[count++] = extent;
    } else if (extent.end() > last->end()) {
      last->count = static_cast<uint32_t>(extent.end() - last->start);
    }
  }
  extents.resize(count);
  return extents;
}

ExtentAllocator::ExtentAllocator() { holes_.emplace(0, UINT32_MAX); }

void ExtentAllocator::SetLimit(uint32_t limit) {
  if (limit == limit_) return;
  limit_ = limit;
  by_size_.clear();
  for (const auto& [start, end] : holes_) AddBySize(start, end);
}

std::optional<Extent> ExtentAllocator::Allocate(uint32_t count, uint32_t alignment) {
  const auto fit = by_size_.lower_bound({count, 0});
  if (fit == by_size_.end()) return std::nullopt;
  const auto [hole_count, start] = *fit;
  const auto gap = static_cast<uint32_t>(RoundUp(start, alignment) - start);
  const bool is_aligned =
      gap <= hole_count - count && uint64_t{end() - used_} + gap <= limit_ / 128;
  const Extent extent{is_aligned ? start + gap : start, count};
  AllocateAt(extent);
  return extent;
}

std::vector<Extent> ExtentAllocator::AllocateScattered(uint32_t count) {
  assert(count <= available());
  std::vector<Extent> extents;
  const absl::Cleanup undo_on_failure = [&] {
    if (count == 0) return;
    for (const Extent extent : extents) Free(extent);
  };
  while (count > 0) {
    auto hole = holes_.lower_bound(scatter_from_);
    if (hole == holes_.end() || hole->first >= limit_) hole = holes_.begin();
    const Extent extent{hole->first, std::min(count, SizeKey(hole->first, hole->second).first)};
    if (extents.size() == extents.capacity()) extents.reserve(2 * extents.size() + 4);
    AllocateAt(extent);
    extents.push_back(extent);
    scatter_from_ = extent.start + extent.count;
    count -= extent.count;
  }
  return extents;
}

void ExtentAllocator::AllocateAt(Extent extent) {
  const auto [start, end] = *std::prev(holes_.upper_bound(extent.start));
  assert(extent.end() <= end);
  const uint32_t extent_end = extent.start + extent.count;
  if (extent_end < end) holes_.emplace(extent_end, end);  // the only step that can throw
  RemoveBySize(start, end);
  if (start < extent.start) {
    holes_.at(start) = extent.start;
    AddBySize(start, extent.start);
  } else {
    holes_.erase(start);
  }
  if (extent_end < end) AddBySize(extent_end, end);
  used_ += extent.count;
}

void ExtentAllocator::Free(Extent extent) noexcept {
  const uint32_t extent_end = extent.start + extent.count;
  const auto after = holes_.lower_bound(extent.start);
  assert(after->first >= extent_end);
  const uint32_t end = after->first == extent_end ? after->second : extent_end;
  uint32_t start = extent.start;
  if (after != holes_.begin() && std::prev(after)->second == start) {
    start = std::prev(after)->first;
    std::prev(after)->second = end;
    RemoveBySize(start, extent.start);
  } else {
    try {
      holes_.emplace_hint(after, start, end);
    } catch (const std::bad_alloc&) {
      lost_ += extent.count;
      return;
    }
  }
  if (end > extent_end) {
    holes_.erase(extent_end);
    RemoveBySize(extent_end, end);
  }
  AddBySize(start, end);
  used_ -= extent.count;
}

std::vector<Extent> ExtentAllocator::HolesBelow(uint32_t end) const {
  std::vector<Extent> extents;
  for (auto hole = holes_.begin(); hole != holes_.end() && hole->first < end; ++hole) {
    extents.push_back({hole->first, std::min(hole->second, end) - hole->first});
  }
  return extents;
}

uint32_t ExtentAllocator::EndOfHoleAround(uint32_t position) const {
  const auto after = holes_.upper_bound(position);
  return after == holes_.begin() ? position : std::max(position, std::prev(after)->second);
}

// A hole that cannot be listed by size is still found by AllocateScattered.
void ExtentAllocator::AddBySize(uint32_t start, uint32_t end) noexcept {
  try {
    if (start < limit_) by_size_.insert(SizeKey(start, end));
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): see above
  }
}

void ExtentAllocator::RemoveBySize(uint32_t start, uint32_t end) {
  if (start < limit_) by_size_.erase(SizeKey(start, end));
}

std::pair<uint32_t, uint32_t> ExtentAllocator::SizeKey(uint32_t start, uint32_t end) const {
  return {std::min(end, limit_) - start, start};
}

}  // namespace datacache::internal
