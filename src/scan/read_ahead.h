#pragma once

#include <algorithm>
#include <cstdint>

#include "base/arithmetic.h"

namespace datacache::internal {

struct ByteRange {
  uint64_t begin = 0;
  uint64_t end = 0;
};

// Decides what to load ahead of a sequential reader. It bets no more than the reader has read in a
// row, so a columnar reader's few adjacent chunks waste little. Not thread-safe.
class ReadAhead {
 public:
  // A limit below one block means one block, unless it is 0.
  ReadAhead(uint32_t block_bytes, uint64_t max_bytes)
      : block_bytes_(block_bytes),
        max_bytes_(max_bytes == 0 ? 0 : std::max<uint64_t>(max_bytes, block_bytes)) {}

  // The range to start loading now, of whole blocks after this read's own. Mostly it is empty.
  ByteRange OnRead(uint64_t offset, uint64_t size) {
    if (offset != run_.end) {
      run_.begin = offset;
      read_count_ = 0;
      requested_until_ = 0;
    }
    run_.end = offset + size;
    ++read_count_;
    const uint64_t window = RoundDown(std::min(run_.end - run_.begin, max_bytes_), block_bytes_);
    const uint64_t next_block = RoundUp(run_.end, block_bytes_);
    // Asking again only when half the window is used up keeps the requests large.
    if (read_count_ < kReadsInARow || window == 0 || requested_until_ > next_block + window / 2)
      return {};
    const ByteRange range{std::max(next_block, requested_until_), next_block + window};
    requested_until_ = range.end;
    return range;
  }

 private:
  static constexpr uint64_t kReadsInARow = 4;

  const uint32_t block_bytes_;
  const uint64_t max_bytes_;
  ByteRange run_;
  uint64_t read_count_ = 0;
  uint64_t requested_until_ = 0;
};

}  // namespace datacache::internal
