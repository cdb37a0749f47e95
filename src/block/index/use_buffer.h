#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "block/index/block.h"

namespace datacache::internal {

// One read of a block.
struct BlockUse {
  Block* block = nullptr;
  uint32_t unix_seconds = 0;
  Use use = Use::kNew;
  BlockQueue queue = BlockQueue::kNormal;  // the reader's
};

// The reads of one stripe that the eviction order has not heard of yet. As in Caffeine, a hit only
// notes its use here, and the order is updated in batches. Not thread-safe.
class UseBuffer {
 public:
  // From half full on the buffer should be emptied, as soon as no other thread is changing the
  // order. If that takes so long that it fills up, further uses are lost.
  bool is_due() const { return count_ >= uses_.size() / 2; }

  void Add(const BlockUse& use) {
    if (count_ < uses_.size()) uses_[count_++] = use;
  }

  // The oldest first. They are valid until the next Add.
  std::span<const BlockUse> Take() {
    // An empty buffer is not written to, so that its cache line stays with its thread.
    return std::span(uses_).first(count_ == 0 ? 0 : std::exchange(count_, 0));
  }

 private:
  size_t count_ = 0;
  std::array<BlockUse, 127> uses_{};
};

}  // namespace datacache::internal
