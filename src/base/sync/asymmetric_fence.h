#pragma once

#include <atomic>

namespace datacache::internal {

// A store-load fence between two sides, of which one runs often and the other rarely. If one side
// stores A and then loads B, and the other stores B and then loads A, at least one side sees the
// other's store.
//
// Where the kernel has membarrier(2), the frequent side pays nothing, because the rare side makes
// the kernel run a fence on each processor that our process is using. Elsewhere the frequent side's
// store is itself a fence.
class AsymmetricFence {
 public:
  AsymmetricFence();

  // The frequent side's store, which also has release order. The loads that follow it must be
  // sequentially consistent.
  template <typename T>
  void FrequentStore(std::atomic<T>& target, T value) const {
    if (has_membarrier_.load(std::memory_order_relaxed)) {
      target.store(value, std::memory_order_release);
      std::atomic_signal_fence(std::memory_order_seq_cst);
    } else {
      target = value;
    }
  }

  // The rare side calls this between its sequentially consistent store and its loads. It takes
  // microseconds.
  void RareFence();

 private:
  std::atomic<bool> has_membarrier_;
  std::atomic<bool> needs_no_call_;
};

}  // namespace datacache::internal
