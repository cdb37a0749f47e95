#include "policy/hit_density_order.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

namespace datacache::internal {
namespace {

constexpr uint64_t kTicksPerCapacity = 32;
constexpr uint64_t kMinUsesPerTick = 8;
constexpr uint64_t kTicksPerUpdate = 4;  // of the model

}  // namespace

HitDensityOrder::HitDensityOrder(KeyOfNode key_of)
    : key_of_(key_of), generations_(kTicksPerCapacity) {}

void HitDensityOrder::Insert(OrderNode& node) {
  UseProfile profile;
  if (const std::optional<EvictionHistory::Entry> known = history_.Take(key_of_(node))) {
    const uint64_t age_ticks = generations_.RemoveEvicted(*known).age_ticks;
    model_.CountReuse(age_ticks, known->profile.key_class());
    profile = known->profile.AfterUse(age_ticks);
  } else {
    model_.CountUnknownKey();
  }
  CountTowardsTick(node);
  AddNewest(node, profile, node.stamp);
}

void HitDensityOrder::Use(OrderNode& node, uint64_t stamp) {
  const uint64_t age_ticks = TakeOutForUse(node);
  CountTowardsTick(node);
  AddNewest(node, UseProfile::Of(node).AfterUse(age_ticks), stamp);
}

// It would have missed without the node, so it counts as a reuse, although the profile stays.
// Time does not pass, or it would pass faster the smaller the reads are.
void HitDensityOrder::Refresh(OrderNode& node, uint64_t stamp) {
  TakeOutForUse(node);
  AddNewest(node, UseProfile::Of(node), stamp);
}

// Returns the node's age.
uint64_t HitDensityOrder::TakeOutForUse(OrderNode& node) {
  const uint64_t age_ticks = generations_.Remove(node).age_ticks;
  model_.CountReuse(age_ticks, UseProfile::Of(node).key_class());
  return age_ticks;
}

void HitDensityOrder::CountTowardsTick(const OrderNode& node) {
  ++uses_in_tick_;
  weight_in_tick_ += node.weight;
}

void HitDensityOrder::AddNewest(OrderNode& node, UseProfile profile, uint64_t stamp) {
  // A disk can be full by another limit than its bytes, so an eviction tells the room best.
  const uint64_t room = weight_when_full_ > 0 ? std::max(weight_when_full_, weight()) : capacity_;
  if (uses_in_tick_ >= kMinUsesPerTick && weight_in_tick_ >= room / kTicksPerCapacity &&
      generations_.CanTick(stamp)) {
    EndTick();
    generations_.Tick(stamp);
  }
  profile.StoreIn(node);
  node.stamp = stamp;
  generations_.AddNewest(node);
}

void HitDensityOrder::EndTick() {
  for (const Generation& generation : generations_.oldest_first()) {
    ReuseModel::ByClass<uint32_t> counts;
    std::ranges::transform(generation.cohorts, counts.begin(), [](const Cohort& cohort) {
      return cohort.cached_count + cohort.evicted_count;
    });
    model_.CountIdle(generation.age_ticks, counts);
  }
  uses_in_tick_ = weight_in_tick_ = 0;
  if (++tick_count_ % kTicksPerUpdate != 0) return;
  model_.Fade(kTicksPerUpdate);
  is_model_stale_ = true;
}

void HitDensityOrder::Evict(OrderNode& node) {
  weight_when_full_ = weight();
  if (history_.FitTo(generations_.cached_count())) generations_.ClearEvicted();
  const EvictionHistory::Entry entry{generations_.Remove(node).first_tick, UseProfile::Of(node)};
  generations_.AddEvicted(entry);
  if (const auto forgotten = history_.Remember(key_of_(node), entry))
    generations_.RemoveEvicted(*forgotten);
}

void HitDensityOrder::Restore(OrderNode& node) {
  UseProfile::OfRank(node.rank).StoreIn(node);
  generations_.AddOldest(node);
}

OrderNode* HitDensityOrder::Victim() {
  if (std::exchange(is_model_stale_, false)) model_.Learn();
  OrderNode* victim = nullptr;
  double lowest = std::numeric_limits<double>::infinity();
  for (const Generation& generation : generations_.oldest_first()) {
    const ReuseModel::ByClass<double>& densities = model_.DensitiesAt(generation.age_ticks);
    for (uint32_t classes = generation.cached_classes; classes != 0; classes &= classes - 1) {
      const auto key_class = static_cast<size_t>(std::countr_zero(classes));
      if (densities[key_class] >= lowest) continue;
      lowest = densities[key_class];
      victim = generation.cohorts[key_class].oldest;
    }
  }
  return victim;
}

// A node never loses its rank here, so one that has gone cold is known by its density.
bool HitDensityOrder::MayGoWith(const OrderNode& victim, const OrderNode& node) const {
  const auto density_of = [this](const OrderNode& of) {
    return model_.DensitiesAt(generations_.AgeOf(of))[UseProfile::Of(of).key_class()];
  };
  return node.rank == 0 || density_of(node) <= 2 * density_of(victim);
}

}  // namespace datacache::internal
