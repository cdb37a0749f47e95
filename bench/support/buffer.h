#pragma once

#include <algorithm>
#include <span>

#include "base/arithmetic.h"
#include "base/os/memory.h"

namespace datacache::bench {

// More than any one call of a benchmark reads.
inline constexpr size_t kMaxBatchBytes = 34 * internal::kMiB;

// Resident memory for I/O, in huge pages where the system has them: a device then gets fewer
// pieces, which is the best case for every contender.
class Buffer : public internal::HugePageBuffer {
 public:
  explicit Buffer(size_t size_bytes) : HugePageBuffer(size_bytes) {
    std::ranges::fill(bytes(), std::byte{1});
  }
};

}  // namespace datacache::bench
