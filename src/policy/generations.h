#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "policy/eviction_history.h"
#include "policy/eviction_order.h"
#include "policy/recency_list.h"
#include "policy/use_profile.h"

namespace datacache::internal {

// The keys of one class that were last used in one generation.
struct Cohort {
  OrderNode* oldest = nullptr;  // the other cached ones follow it in their class's list
  uint32_t cached_count = 0;
  uint32_t evicted_count = 0;  // that the history still knows
};

// The keys that were last used in one span of ticks.
struct Generation {
  uint64_t first_tick = 0;
  uint64_t first_stamp = 0;
  uint64_t age_ticks = 0;       // since the middle of its span
  uint32_t cached_classes = 0;  // a bit for each cohort that has cached keys
  std::array<Cohort, UseProfile::kClassCount> cohorts{};
};

// Sorts keys by class and by the time of their last use. Each tick begins a generation, and older
// ones merge so that a few dozen cover all time. No call allocates, or looks at more than two nodes
// of a class.
class Generations {
 public:
  // Restored nodes count as last used in the `restored_ticks` before the first tick.
  explicit Generations(uint64_t restored_ticks);

  std::span<const Generation> oldest_first() const { return generations_; }
  uint64_t cached_count() const { return cached_count_; }
  uint64_t weight() const { return weight_; }

  // Begins the next tick, for the uses from this stamp on. No node may have had such a stamp yet.
  bool CanTick(uint64_t stamp) const { return stamp > newest_stamp_; }
  void Tick(uint64_t stamp);

  // A node's profile and stamp must not change while it is here. These two adjust a stamp that
  // would be out of order.
  void AddNewest(OrderNode& node);
  void AddOldest(OrderNode& node);

  uint64_t AgeOf(const OrderNode& node) const;

  // Returns the generation that the node was in.
  const Generation& Remove(OrderNode& node);

  // These count the keys of the history. An entry's tick is any tick of its generation.
  void AddEvicted(EvictionHistory::Entry entry);
  const Generation& RemoveEvicted(EvictionHistory::Entry entry);
  void ClearEvicted();

  OrderNode* Stalest() const { return StalestOf(lists_); }
  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit);

 private:
  size_t Find(uint64_t Generation::* first, uint64_t value) const;
  void Count(Generation& generation, size_t key_class, const OrderNode& node);
  void MergeOld();

  std::vector<Generation> generations_;  // the first has every stamp below the second's
  std::array<RecencyList, UseProfile::kClassCount> lists_;
  uint64_t newest_stamp_ = 1;
  uint64_t cached_count_ = 0;
  uint64_t weight_ = 0;
};

}  // namespace datacache::internal
