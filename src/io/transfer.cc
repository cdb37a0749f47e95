#include "io/transfer.h"

#include <cerrno>

#include "base/arithmetic.h"

namespace datacache::internal {

constexpr int kMaxFruitlessTries = 16;

// Larger runs go as several requests, which a device can work on side by side.
constexpr uint64_t kMergeLimitBytes = 2 * kMiB;

std::span<IoOp> Transfer::Begin(std::span<IoOp> ops, size_t alignment) {
  size_t count = 1;
  total_bytes_ = ops[0].size;
  while (count < ops.size() && count < kMaxOps && total_bytes_ < kMergeLimitBytes &&
         ops[count].offset == ops[0].offset + total_bytes_) {
    total_bytes_ += ops[count++].size;
  }
  ops_ = ops.first(count);
  alignment_ = alignment;
  done_bytes_ = 0;
  fruitless_tries_ = 0;
  PointPastDoneBytes();
  return ops.subspan(count);
}

bool Transfer::Advance(int64_t result, Direction direction) {
  if (result == 0 && total_bytes_ != 0) {
    Finish(direction == Direction::kRead ? ENODATA : EIO);
    return true;
  }
  if (result < 0 && result != -EINTR && result != -EAGAIN) {
    Finish(static_cast<int>(-result));
    return true;
  }
  const uint64_t reached = done_bytes_ + (result > 0 ? static_cast<uint64_t>(result) : 0);
  if (reached >= total_bytes_) {
    done_bytes_ = total_bytes_;
    Finish(0);
    return true;
  }
  if (RoundDown(reached, alignment_) > done_bytes_) {
    done_bytes_ = RoundDown(reached, alignment_);
    fruitless_tries_ = 0;
    PointPastDoneBytes();
  } else if (++fruitless_tries_ >= kMaxFruitlessTries) {
    // A direct read that keeps stopping inside one sector has met the end of the file.
    const int short_error = direction == Direction::kRead ? ENODATA : EIO;
    Finish(result < 0 ? static_cast<int>(-result) : short_error);
    return true;
  }
  return false;
}

void Transfer::PointPastDoneBytes() {
  vector_count_ = 0;
  uint64_t skip = done_bytes_;
  for (const IoOp& op : ops_) {
    if (skip < op.size) vectors_[vector_count_++] = {op.data + skip, op.size - skip};
    skip = SaturatingSub(skip, op.size);
  }
}

void Transfer::Finish(int error) {
  uint64_t end = 0;
  for (IoOp& op : ops_) {
    end += op.size;
    op.error = end <= done_bytes_ ? 0 : error;
  }
}

}  // namespace datacache::internal
