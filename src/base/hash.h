// XXH3. Its values are stored on disk, so every code path must give the same ones.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "datacache/file_id.h"

namespace datacache::internal {

// Uses the widest vector instructions that this processor has.
uint64_t Hash64(std::span<const std::byte> bytes, uint64_t seed);

inline uint64_t Hash64(std::string_view text, uint64_t seed) {
  return Hash64(std::as_bytes(std::span(text)), seed);
}

// 128 bits over the name and the whole version.
std::array<uint64_t, 2> DigestOf(const FileId& file);

struct HashKernel {
  const char* name;
  uint64_t (*hash)(const void* data, size_t size, uint64_t seed);
};

// The implementations that can run here, the portable one first and the one in use last.
std::vector<HashKernel> UsableHashKernels();

// From the kernel's generator; never 0.
uint64_t RandomNonZero();

}  // namespace datacache::internal
