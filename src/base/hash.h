// Hashing with XXH3. The hashes are stored on disk, so every code path must give the same values.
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

// A 128-bit hash of the file's name and its whole version.
std::array<uint64_t, 2> DigestOf(const FileId& file);

struct HashKernel {
  const char* name;
  uint64_t (*hash)(const void* data, size_t size, uint64_t seed);
};

// The implementations that this processor can run. The first is the portable one, and the last is
// the one that Hash64 uses.
std::vector<HashKernel> UsableHashKernels();

// Returns a random number from the kernel's generator. It is never 0.
uint64_t RandomNonZero();

}  // namespace datacache::internal
