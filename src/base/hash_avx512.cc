#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/hash_kernel.h"

namespace datacache::internal {

uint64_t HashWithAvx512(const void* data, size_t size, uint64_t seed) {
  return XXH3_64bits_withSeed(data, size, seed);
}

}  // namespace datacache::internal
