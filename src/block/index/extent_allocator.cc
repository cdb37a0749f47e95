#include "block/index/extent_allocator.h"

#include <algorithm>
#include <cassert>
#include <iterator>

namespace datacache::internal {

std::vector<Extent> MergeExtents(std::vector<Extent> extents) {
  std::sort(extents.begin(), extents.end(), [](Extent a, Extent b) { return a.start < b.start; });
  std::vector<Extent> merged;
  for (const Extent extent : extents) {
    if (merged.empty() || merged.back().end() < extent.start) {
      merged.push_back(extent);
    } else if (extent.end() > merged.back().end()) {
      merged.back().count = static_cast<uint32_t>(extent.end() - merged.back().start);
    }
  }
  return merged;
}

ExtentAllocator::ExtentAllocator() { AddHole(0, UINT32_MAX); }

void ExtentAllocator::SetLimit(uint32_t limit) {
  if (limit == limit_) return;
  limit_ = limit;
  by_size_.clear();
  for (const auto& [start, end] : holes_) {
    if (start < limit_) by_size_.insert(SizeKey(start, end));
  }
}

std::optional<Extent> ExtentAllocator::Allocate(uint32_t count) {
  const auto fit = by_size_.lower_bound({count, 0});
  if (fit == by_size_.end()) return std::nullopt;
  const Extent extent{fit->second, count};
  AllocateAt(extent);
  return extent;
}

std::vector<Extent> ExtentAllocator::AllocateScattered(uint32_t count) {
  assert(count <= available());
  std::vector<Extent> extents;
  while (count > 0) {
    auto hole = holes_.lower_bound(scatter_from_);
    if (hole == holes_.end() || hole->first >= limit_) hole = holes_.begin();
    const Extent extent{hole->first, std::min(count, SizeKey(hole->first, hole->second).first)};
    AllocateAt(extent);
    extents.push_back(extent);
    scatter_from_ = extent.start + extent.count;
    count -= extent.count;
  }
  return extents;
}

void ExtentAllocator::AllocateAt(Extent extent) {
  const auto hole = std::prev(holes_.upper_bound(extent.start));
  const auto [start, end] = *hole;
  assert(extent.end() <= end);
  RemoveHole(hole);
  if (start < extent.start) AddHole(start, extent.start);
  if (extent.end() < end) AddHole(extent.start + extent.count, end);
  used_ += extent.count;
}

void ExtentAllocator::Free(Extent extent) {
  uint32_t start = extent.start;
  uint32_t end = extent.start + extent.count;
  auto after = holes_.lower_bound(start);
  assert(after->first >= end);
  if (after->first == end) {
    end = after->second;
    after = RemoveHole(after);
  }
  if (after != holes_.begin() && std::prev(after)->second == start) {
    start = std::prev(after)->first;
    RemoveHole(std::prev(after));
  }
  AddHole(start, end);
  used_ -= extent.count;
}

std::vector<Extent> ExtentAllocator::AllocateHolesBelow(uint32_t end) {
  std::vector<Extent> extents;
  for (auto hole = holes_.begin(); hole != holes_.end() && hole->first < end; ++hole) {
    extents.push_back({hole->first, std::min(hole->second, end) - hole->first});
  }
  for (const Extent extent : extents) AllocateAt(extent);
  return extents;
}

uint32_t ExtentAllocator::EndOfHoleAround(uint32_t position) const {
  const auto after = holes_.upper_bound(position);
  return after == holes_.begin() ? position : std::max(position, std::prev(after)->second);
}

void ExtentAllocator::AddHole(uint32_t start, uint32_t end) {
  holes_.emplace(start, end);
  if (start < limit_) by_size_.insert(SizeKey(start, end));
}

ExtentAllocator::Holes::iterator ExtentAllocator::RemoveHole(Holes::iterator hole) {
  if (hole->first < limit_) by_size_.erase(SizeKey(hole->first, hole->second));
  return holes_.erase(hole);
}

std::pair<uint32_t, uint32_t> ExtentAllocator::SizeKey(uint32_t start, uint32_t end) const {
  return {std::min(end, limit_) - start, start};
}

}  // namespace datacache::internal
