#include "block/index/data_space.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <iterator>
#include <new>

namespace datacache::internal {
namespace {

constexpr uint32_t kMinAlignedUnits = 16;

bool IsFragmented(const Block& block) {
  return block.extent_count > 1 || block.weight < UnitsFor(block.file->block_bytes);
}

}  // namespace

DataSpace::Stage DataSpace::StageFor(uint32_t unit_count) const {
  const uint32_t idle = units_.available();
  if (idle < unit_count || idle < units_.limit() / 32) return Stage::kEvictInOrder;
  return idle - unit_count < units_.limit() / 8 ? Stage::kEvictNeighbours : Stage::kScatter;
}

std::optional<Extent> DataSpace::Allocate(uint32_t unit_count, Extent preferred) {
  if (units_.available() < unit_count) return std::nullopt;
  if (preferred.count != unit_count || units_.EndOfHoleAround(preferred.start) < preferred.end()) {
    // The OS cache keeps an aligned block in one large page, from which it copies faster. Small
    // blocks gain little from that, and would leave gaps.
    const bool is_aligned = unit_count >= kMinAlignedUnits && std::has_single_bit(unit_count);
    return units_.Allocate(unit_count, is_aligned ? unit_count : 1);
  }
  units_.AllocateAt(preferred);
  return preferred;
}

DataSpace::Clearing DataSpace::ClearingAround(Block& victim, uint32_t unit_count,
                                              MayGo may_go) const {
  if (!IsFragmented(victim) || victim.is_inline()) return {{}, {&victim}};
  // A position aligned to the size is tried first, because blocks at arbitrary positions leave gaps
  // between them.
  const Extent extent = victim.extent(0);
  for (const uint64_t start : {RoundDown(extent.start, unit_count), uint64_t{extent.start},
                               SaturatingSub(extent.end(), unit_count)}) {
    const Extent room{static_cast<uint32_t>(start), unit_count};
    Clearing clearing{room, {&victim}};
    if (room.end() > units_.limit() || !FindOccupants(room, may_go, clearing.blocks)) continue;
    std::vector<Block*>& blocks = clearing.blocks;
    std::sort(blocks.begin(), blocks.end());
    blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
    return clearing;
  }
  return {};
}

// Adds the blocks that occupy `room`. Returns false if one of them must stay.
bool DataSpace::FindOccupants(Extent room, MayGo may_go, std::vector<Block*>& blocks) const {
  for (uint32_t at = units_.EndOfHoleAround(room.start); at < room.end();
       at = units_.EndOfHoleAround(at)) {
    const auto after = fragments_.upper_bound(at);
    if (after == fragments_.begin()) return false;
    const auto& [start, fragment] = *std::prev(after);
    const BlockPins& pins = fragment.block->pins;
    if (start + fragment.count <= at || !pins.is_linked() || pins.is_pinned() ||
        !may_go(*fragment.block)) {
      return false;
    }
    blocks.push_back(fragment.block);
    at = start + fragment.count;
  }
  return true;
}

void DataSpace::Add(Block& block) noexcept {
  if (!block.is_inline()) peak_block_count_ = std::max(peak_block_count_, ++block_count_);
  try {
    for (size_t i = 0; i < block.extent_count && IsFragmented(block); ++i) {
      fragments_.emplace(block.extent(i).start, Fragment{block.extent(i).count, &block});
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch)
    // The block is then never evicted as a neighbour.
  }
}

void DataSpace::Release(const Block& block, bool discard) {
  if (!block.is_inline()) --block_count_;
  for (size_t i = 0; i < block.extent_count; ++i) {
    if (IsFragmented(block)) fragments_.erase(block.extent(i).start);
    if (discard || HasBlocksAboveLimit()) {
      QueueDiscard(block.extent(i));
    } else {
      units_.Free(block.extent(i));
    }
  }
}

void DataSpace::DiscardHolesBelow(uint32_t end) {
  for (const Extent hole : units_.HolesBelow(end)) {
    units_.AllocateAt(hole);
    QueueDiscard(hole);
  }
}

void DataSpace::Discarded(Extent extent) {
  assert(discarding_units_ >= extent.count);
  units_.Free(extent);
  discarding_units_ -= extent.count;
  ++punched_count_;
  if (units_.used() == 0) punched_count_ = peak_block_count_ = 0;
}

// Without memory for the queue, the extent is freed without being discarded.
void DataSpace::QueueDiscard(Extent extent) noexcept {
  try {
    to_discard_.push_back(extent);
    discarding_units_ += extent.count;
  } catch (const std::bad_alloc&) {
    units_.Free(extent);
  }
}

}  // namespace datacache::internal
