#include "support/order_simulator.h"

#include <deque>

#include "policy/eviction_order.h"

namespace datacache::test {

struct OrderSimulator::State {
  struct Node : internal::OrderNode {
    bool cached = false;
  };

  std::unique_ptr<internal::EvictionOrder> order;
  uint64_t capacity;
  std::deque<Node> nodes;  // by key
  uint64_t time = 0;
};

OrderSimulator::OrderSimulator(EvictionPolicy policy, uint64_t capacity, uint32_t protected_percent)
    : state_(new State{internal::NewEvictionOrder(policy, protected_percent), capacity, {}}) {
  state_->order->SetCapacity(capacity);
}

OrderSimulator::~OrderSimulator() = default;

uint64_t OrderSimulator::Hits(const std::vector<uint32_t>& keys) {
  internal::EvictionOrder& order = *state_->order;
  uint64_t hit_count = 0;
  for (const uint32_t key : keys) {
    if (key >= state_->nodes.size()) state_->nodes.resize(key + 1);
    State::Node& node = state_->nodes[key];
    node.stamp = ++state_->time;
    if (node.cached) {
      ++hit_count;
      order.Use(node);
      continue;
    }
    if (order.weight() == state_->capacity) {
      auto& victim = static_cast<State::Node&>(*order.Victim());
      order.Remove(victim);
      victim.cached = false;
    }
    node.cached = true;
    order.Insert(node);
  }
  return hit_count;
}

}  // namespace datacache::test
