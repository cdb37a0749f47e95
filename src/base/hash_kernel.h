// XXH3 compiled for one instruction set each. xxHash's own dispatcher is missing from its static
// library and from some distributions, so we inline the header into files with different flags.
// Those files must define nothing else: an inline function from one could replace the portable
// copy.
#pragma once

#include <cstddef>
#include <cstdint>

namespace datacache::internal {

uint64_t HashWithAvx2(const void* data, size_t size, uint64_t seed);
uint64_t HashWithAvx512(const void* data, size_t size, uint64_t seed);

}  // namespace datacache::internal
