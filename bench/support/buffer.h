#pragma once

#include <algorithm>
#include <span>

#include "base/arithmetic.h"
#include "base/memory.h"

namespace datacache::bench {

// More than any one call of a benchmark reads.
inline constexpr size_t kMaxBatchBytes = 34 * internal::kMiB;

// Resident memory for I/O, in huge pages where the system has them: a device then gets fewer
// pieces, which is the best case for every contender.
class Buffer {
 public:
  explicit Buffer(size_t size_bytes) : mapping_(size_bytes + kHugePageBytes) {
    mapping_.PreferHugePages();
    const auto address = reinterpret_cast<uintptr_t>(mapping_.bytes().data());
    bytes_ =
        mapping_.bytes().subspan(internal::RoundUp(address, kHugePageBytes) - address, size_bytes);
    std::ranges::fill(bytes_, std::byte{1});
  }

  std::span<std::byte> bytes() const { return bytes_; }

 private:
  static constexpr size_t kHugePageBytes = 2 * internal::kMiB;

  internal::Mapping mapping_;
  std::span<std::byte> bytes_;
};

}  // namespace datacache::bench
