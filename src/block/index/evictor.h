#pragma once

#include <cstdint>
#include "block/format/budget.h"
#include "block/index/block_table.h"

namespace datacache::internal {

// Decides when a disk must evict, and evicts the blocks that its queues choose. Not thread-safe.
class Evictor {
 public:
  Evictor(IndexTables& tables, BlockTable& blocks, const BlockCacheOptions& options)
      : tables_(tables),
        blocks_(blocks),
        max_file_count_(options.max_file_count),
        early_eviction_(options.early_eviction) {}

  // New blocks obey the budget at once. Call EvictExcess to bring the old ones within it.
  void SetBudget(Budget budget);
  const Budget& budget() const { return budget_; }
  void SetEarlyEviction(const EarlyEvictionOptions& options) { early_eviction_ = options; }

  // Returns false if the disk has no linked block.
  bool EvictOne(Demand demand = {});

  // Evicts towards one free extent of this size, and sets `cleared` if it has freed a certain
  // place. Returns false if evicting is no longer the way to make that room; see DataSpace.
  bool EvictForExtent(uint32_t unit_count, Demand demand, Extent& cleared);

  // Each does one step, and returns true if there is more.
  bool EvictExcess();
  bool EvictEarly();

  // Whether the disk is full, or has evicted for a fill since the last call.
  bool HasBeenFull();

 private:
  void Evict(Block& block, Demand demand, bool is_idle);
  bool HasExcess() const;

  IndexTables& tables_;
  BlockTable& blocks_;
  const uint32_t max_file_count_;
  Budget budget_;
  EarlyEvictionOptions early_eviction_;
  bool is_evicting_early_ = false;
  bool has_evicted_for_fill_ = false;
};

}  // namespace datacache::internal
