#include "block/index/evictor.h"

#include <utility>

namespace datacache::internal {

void Evictor::SetBudget(Budget budget) {
  budget_ = budget;
  tables_.data.SetLimit(budget.data_units);
  tables_.queues.SetCapacity(budget.data_units);
  tables_.catalog.SetBudget(budget.catalog_cells);
}

void Evictor::Evict(Block& block, Demand demand, bool is_idle) {
  has_evicted_for_fill_ |= demand.writer.has_value();
  blocks_.Evict(block, demand, is_idle);
}

bool Evictor::EvictOne(Demand demand) {
  const QueueSet::Choice choice = tables_.queues.Choose(demand, tables_.clock.UnixSeconds());
  if (choice.victim != nullptr) Evict(*choice.victim, demand, choice.is_idle);
  return choice.victim != nullptr;
}

bool Evictor::EvictForExtent(uint32_t unit_count, Demand demand, Extent& cleared) {
  const DataSpace::Stage stage = tables_.data.StageFor(unit_count);
  if (stage == DataSpace::Stage::kEvictInOrder) return EvictOne(demand);
  if (stage == DataSpace::Stage::kScatter) return false;
  const QueueSet::Choice choice = tables_.queues.Choose(demand, tables_.clock.UnixSeconds());
  if (choice.victim == nullptr) return false;
  const DataSpace::Clearing clearing = tables_.data.ClearingAround(
      *choice.victim, unit_count,
      [&](const Block& block) { return tables_.queues.MayGoWith(*choice.victim, block); });
  for (Block* const block : clearing.blocks) Evict(*block, demand, choice.is_idle);
  cleared = clearing.room;
  return !clearing.blocks.empty();
}

bool Evictor::HasExcess() const {
  // Records above the catalog's limit have to move down, so they need free cells below it.
  const ExtentAllocator& cells = tables_.catalog.cells();
  return tables_.data.block_units() > budget_.data_units ||
         tables_.catalog.file_count() > max_file_count_ ||
         (cells.end() > cells.limit() && cells.used() > cells.limit() / 8 * 7);
}

bool Evictor::EvictExcess() {
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    if (!HasExcess()) return false;
    if (blocks_.Sweep()) return true;
    if (!EvictOne()) return false;
  }
  return true;
}

bool Evictor::EvictEarly() {
  const auto is_above = [this](uint32_t percent) {
    return early_eviction_.enabled &&
           tables_.data.block_units() > PercentOf(budget_.data_units, percent);
  };
  is_evicting_early_ |= is_above(early_eviction_.enter_percent);
  for (size_t steps = 0; steps < kBlocksPerStep && is_evicting_early_; ++steps) {
    is_evicting_early_ = is_above(early_eviction_.exit_percent) && EvictOne({.is_early = true});
  }
  return is_evicting_early_;
}

bool Evictor::HasBeenFull() {
  const uint32_t full_percent = early_eviction_.enabled ? early_eviction_.exit_percent : 100;
  return std::exchange(has_evicted_for_fill_, false) ||
         uint64_t{tables_.data.block_units()} + UnitsFor(tables_.files.block_bytes()) >
             PercentOf(budget_.data_units, full_percent);
}

}  // namespace datacache::internal
