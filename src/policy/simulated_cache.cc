#include "policy/simulated_cache.h"

#include <utility>

#include "base/arithmetic.h"

namespace datacache::internal {

SimulatedCache::SimulatedCache(EvictionPolicy policy, uint64_t capacity, uint32_t protected_percent)
    : order_(NewEvictionOrder(
          policy, protected_percent,
          [](const OrderNode& node) { return Mix64(static_cast<const Node&>(node).key + 1); })),
      capacity_(capacity) {
  order_->SetCapacity(capacity);
}

uint64_t SimulatedCache::Replay(std::span<const Request> requests) {
  uint64_t hit_count = 0;
  for (size_t i = 0; i < requests.size(); ++i) {
    if (!requests[i].is_prefetch && Lookup(requests[i])) {
      ++hit_count;
    } else {
      missed_.push_back(&requests[i]);
    }
    if (i + 1 < requests.size() && requests[i + 1].is_same_read) continue;
    for (const Request* const request : missed_) Fill(*request);
    missed_.clear();
  }
  return hit_count;
}

bool SimulatedCache::Lookup(const Request& request) {
  const auto found = cached_.find(request.key);
  if (found == cached_.end()) return false;
  if (std::exchange(found->second->is_unread, false) || request.is_same_pass) {
    order_->Refresh(*found->second, ++stamp_);
  } else {
    order_->Use(*found->second, ++stamp_);
  }
  return true;
}

void SimulatedCache::Fill(const Request& request) {
  if (request.weight > capacity_ || cached_.contains(request.key)) return;
  while (order_->weight() + request.weight > capacity_) {
    auto& victim = static_cast<Node&>(*order_->Victim());
    order_->Evict(victim);
    cached_.erase(victim.key);
    unused_.push_back(&victim);
  }
  if (unused_.empty()) unused_.push_back(&nodes_.emplace_back());
  Node& node = *unused_.back();
  unused_.pop_back();
  cached_.emplace(request.key, &node);
  node.key = request.key;
  node.weight = request.weight;
  node.is_unread = request.is_prefetch;
  node.stamp = ++stamp_;
  order_->Insert(node);
}

}  // namespace datacache::internal
