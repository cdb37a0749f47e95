#include "support/bytes.h"

#include <algorithm>
#include <cstring>

namespace datacache::test {

// Left out of sanitizer checks, under which making test data would take most of the tests' time.
__attribute__((no_sanitize("address", "thread", "undefined"))) void FillPattern(
    uint64_t seed, uint64_t offset, std::span<std::byte> out) {
  std::byte* const bytes = out.data();
  const size_t size = out.size();
  for (size_t done = 0; done < size;) {
    const uint64_t at = offset + done;
    uint64_t word = (at / 8 + 1) * 0x9e3779b97f4a7c15 + (seed + 1) * 0xd1b54a32d192ed03;
    word = (word ^ (word >> 29)) * 0xbf58476d1ce4e5b9;
    word ^= word >> 32;
    if (at % 8 == 0 && size - done >= 8) {
      __builtin_memcpy(bytes + done, &word, 8);
      done += 8;
    } else {
      bytes[done++] = static_cast<std::byte>(word >> (at % 8 * 8));
    }
  }
}

Bytes Pattern(uint64_t seed, uint64_t offset, size_t size) {
  Bytes bytes(size);
  FillPattern(seed, offset, bytes);
  return bytes;
}

bool IsPattern(uint64_t seed, uint64_t offset, std::span<const std::byte> bytes) {
  return bytes.empty() ||
         std::memcmp(Pattern(seed, offset, bytes.size()).data(), bytes.data(), bytes.size()) == 0;
}

}  // namespace datacache::test
