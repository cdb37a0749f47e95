#include "policy/simulated_cache.h"

namespace datacache::internal {

void SimulatedCache::SetCapacity(uint64_t weight) {
  capacity_ = weight;
  order_->SetCapacity(weight);
}

bool SimulatedCache::Request(uint64_t key, uint16_t weight) {
  if (const auto found = cached_.find(key); found != cached_.end()) {
    found->second->stamp = ++time_;
    order_->Use(*found->second);
    return true;
  }
  if (weight > capacity_) return false;
  while (order_->weight() + weight > capacity_ || cached_.size() >= max_count_) {
    auto& victim = static_cast<Node&>(*order_->Victim());
    order_->Evict(victim);
    cached_.erase(victim.key);
    unused_.push_back(&victim);
  }
  if (unused_.empty()) unused_.push_back(&nodes_.emplace_back());
  Node& node = *unused_.back();
  cached_.emplace(key, &node);
  unused_.pop_back();
  node.key = key;
  node.weight = weight;
  node.stamp = ++time_;
  order_->Insert(node);
  return false;
}

}  // namespace datacache::internal
