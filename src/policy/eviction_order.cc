#include "policy/eviction_order.h"

#include "policy/slru.h"

namespace datacache::internal {

std::unique_ptr<EvictionOrder> NewEvictionOrder(EvictionPolicy policy, uint32_t protected_percent) {
  return std::make_unique<Slru>(policy == EvictionPolicy::kLru ? 0 : protected_percent);
}

}  // namespace datacache::internal
