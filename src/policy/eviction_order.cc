#include "policy/eviction_order.h"

#include "policy/adaptive_lirs.h"
#include "policy/slru.h"

namespace datacache::internal {

std::unique_ptr<EvictionOrder> NewEvictionOrder(EvictionPolicy policy, uint32_t protected_percent,
                                                KeyOfNode key_of) {
  if (policy == EvictionPolicy::kAuto) return std::make_unique<AdaptiveLirs>(key_of);
  return std::make_unique<Slru>(policy == EvictionPolicy::kLru ? 0 : protected_percent);
}

}  // namespace datacache::internal
