#include "policy/generations.h"

#include <algorithm>
#include <cassert>

namespace datacache::internal {
namespace {

// A generation spans at most this fraction of its age, so its keys are about equally old.
constexpr uint64_t kAgePerSpan = 4;

// With this many, the two oldest merge. They are then thousands of ticks old.
constexpr size_t kMaxGenerations = 56;

void MergeInto(Generation& older, const Generation& newer) {
  older.cached_classes |= newer.cached_classes;
  for (size_t i = 0; i < UseProfile::kClassCount; ++i) {
    Cohort& cohort = older.cohorts[i];
    if (cohort.oldest == nullptr) cohort.oldest = newer.cohorts[i].oldest;
    cohort.cached_count += newer.cohorts[i].cached_count;
    cohort.evicted_count += newer.cohorts[i].evicted_count;
  }
}

}  // namespace

Generations::Generations(uint64_t restored_ticks) {
  generations_.reserve(kMaxGenerations);
  generations_.push_back({.first_tick = 1, .age_ticks = restored_ticks / 2});
  generations_.push_back({.first_tick = 1 + restored_ticks, .first_stamp = 1});
}

// Most uses are of young keys, so the search begins with them.
size_t Generations::Find(uint64_t Generation::* first, uint64_t value) const {
  size_t index = generations_.size() - 1;
  while (generations_[index].*first > value) --index;
  return index;
}

uint64_t Generations::AgeOf(const OrderNode& node) const {
  return generations_[Find(&Generation::first_stamp, node.stamp)].age_ticks;
}

void Generations::Tick(uint64_t stamp) {
  assert(CanTick(stamp));
  newest_stamp_ = stamp;
  const uint64_t now = generations_.back().first_tick + 1;
  generations_.push_back({.first_tick = now, .first_stamp = stamp});
  MergeOld();
  for (size_t i = 0; i + 1 < generations_.size(); ++i) {
    const uint64_t last_tick = generations_[i + 1].first_tick - 1;
    generations_[i].age_ticks = now - (generations_[i].first_tick + last_tick + 1) / 2;
  }
}

void Generations::MergeOld() {
  const uint64_t now = generations_.back().first_tick;
  for (size_t i = generations_.size() - 2; i > 0; --i) {
    const uint64_t end_tick = generations_[i + 1].first_tick;
    const uint64_t span_ticks = end_tick - generations_[i - 1].first_tick;
    const bool needs_room = i == 1 && generations_.size() == kMaxGenerations;
    if (span_ticks * kAgePerSpan > now + 1 - end_tick && !needs_room) continue;
    MergeInto(generations_[i - 1], generations_[i]);
    generations_.erase(generations_.begin() + static_cast<ptrdiff_t>(i));
  }
}

void Generations::Count(Generation& generation, size_t key_class, const OrderNode& node) {
  ++generation.cohorts[key_class].cached_count;
  generation.cached_classes |= 1U << key_class;
  ++cached_count_;
  weight_ += node.weight;
}

void Generations::AddNewest(OrderNode& node) {
  node.stamp = newest_stamp_ = std::max(node.stamp, newest_stamp_);
  const size_t key_class = UseProfile::Of(node).key_class();
  lists_[key_class].PushNewest(node);
  Cohort& cohort = generations_.back().cohorts[key_class];
  if (cohort.oldest == nullptr) cohort.oldest = &node;
  Count(generations_.back(), key_class, node);
}

void Generations::AddOldest(OrderNode& node) {
  // If no other node is here yet, the first generation can grow to take this one's stamp.
  if (cached_count_ == 0 && generations_.size() == 2 && node.stamp >= newest_stamp_)
    generations_[1].first_stamp = newest_stamp_ = node.stamp + 1;
  node.stamp = std::min(node.stamp, generations_[1].first_stamp - 1);
  const size_t key_class = UseProfile::Of(node).key_class();
  lists_[key_class].PushOldest(node);
  generations_.front().cohorts[key_class].oldest = &node;
  Count(generations_.front(), key_class, node);
}

const Generation& Generations::Remove(OrderNode& node) {
  Generation& generation = generations_[Find(&Generation::first_stamp, node.stamp)];
  const size_t key_class = UseProfile::Of(node).key_class();
  Cohort& cohort = generation.cohorts[key_class];
  assert(cohort.cached_count > 0 && (cohort.cached_count > 1 || cohort.oldest == &node));
  if (--cohort.cached_count == 0) {
    cohort.oldest = nullptr;
    generation.cached_classes &= ~(1U << key_class);
  } else if (cohort.oldest == &node) {
    cohort.oldest = node.links.next;
  }
  lists_[key_class].Remove(node);
  --cached_count_;
  weight_ -= node.weight;
  return generation;
}

void Generations::AddEvicted(EvictionHistory::Entry entry) {
  Generation& generation = generations_[Find(&Generation::first_tick, entry.tick)];
  ++generation.cohorts[entry.profile.key_class()].evicted_count;
}

const Generation& Generations::RemoveEvicted(EvictionHistory::Entry entry) {
  Generation& generation = generations_[Find(&Generation::first_tick, entry.tick)];
  Cohort& cohort = generation.cohorts[entry.profile.key_class()];
  assert(cohort.evicted_count > 0);
  --cohort.evicted_count;
  return generation;
}

void Generations::ClearEvicted() {
  for (Generation& generation : generations_) {
    for (Cohort& cohort : generation.cohorts) cohort.evicted_count = 0;
  }
}

size_t Generations::TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) {
  size_t count = 0;
  for (RecencyList& list : lists_) count += list.TakeMoved(limit - count, visit);
  return count;
}

}  // namespace datacache::internal
