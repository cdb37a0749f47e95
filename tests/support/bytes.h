// File contents that can be computed for any range, so that tests need not keep them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace datacache::test {

using Bytes = std::vector<std::byte>;

// The bytes at `offset` of the endless pseudo-random file that `seed` stands for.
void FillPattern(uint64_t seed, uint64_t offset, std::span<std::byte> out);
Bytes Pattern(uint64_t seed, uint64_t offset, size_t size);
bool IsPattern(uint64_t seed, uint64_t offset, std::span<const std::byte> bytes);

}  // namespace datacache::test
