// XXH3, compiled once for each instruction set. xxHash's own dispatcher is missing from its static
// library and from some distributions, so we inline its header into files with different compiler
// flags. Those files must define nothing else, because the linker could replace the portable copy
// of an inline function with their copy.
#pragma once

#include <cstddef>
#include <cstdint>

namespace datacache::internal {

uint64_t HashWithAvx2(const void* data, size_t size, uint64_t seed);
uint64_t HashWithAvx512(const void* data, size_t size, uint64_t seed);

}  // namespace datacache::internal
