#define XXH_INLINE_ALL
#define XXH_PREFETCH_DIST 4096  // bytes from a device are in no cache of this core
#include <xxhash.h>

#include "base/hash_kernel.h"

namespace datacache::internal {

uint64_t HashWithAvx512(const void* data, size_t size, uint64_t seed) {
  return XXH3_64bits_withSeed(data, size, seed);
}

}  // namespace datacache::internal
