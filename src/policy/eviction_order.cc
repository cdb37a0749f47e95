#include "policy/eviction_order.h"

#include "policy/hit_density_order.h"
#include "policy/slru.h"

namespace datacache::internal {

std::unique_ptr<EvictionOrder> NewEvictionOrder(EvictionPolicy policy, uint32_t protected_percent,
                                                KeyOfNode key_of) {
  if (policy == EvictionPolicy::kAuto) return std::make_unique<HitDensityOrder>(key_of);
  return std::make_unique<Slru>(policy == EvictionPolicy::kLru ? 0 : protected_percent);
}

}  // namespace datacache::internal
