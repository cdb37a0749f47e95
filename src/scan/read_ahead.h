#pragma once

#include <algorithm>
#include <cstdint>

#include "base/arithmetic.h"

namespace datacache::internal {

struct ByteRange {
  uint64_t begin = 0;
  uint64_t end = 0;
};

// Decides what to load ahead of a sequential reader. It loads no more than the reader has already
// read in a row, so little is wasted on a columnar reader that reads a few adjacent chunks. Not
// thread-safe.
class ReadAhead {
 public:
  // A `max_bytes` of 0 turns read-ahead off. Any other value allows at least one block.
  ReadAhead(uint32_t block_bytes, uint64_t max_bytes)
      : block_bytes_(block_bytes),
        max_bytes_(max_bytes == 0 ? 0 : std::max<uint64_t>(max_bytes, block_bytes)) {}

  // Returns the whole blocks after this read that should start loading now. Mostly there are none.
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
    // To keep the requests large, it asks for more only when half of the window is used up.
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
  ByteRange run_;  // what the consecutive reads up to now have covered
  uint64_t read_count_ = 0;
  uint64_t requested_until_ = 0;
};

}  // namespace datacache::internal
