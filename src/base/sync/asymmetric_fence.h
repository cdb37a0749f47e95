#pragma once

#include <atomic>

namespace datacache::internal {

// Orders a store before later loads for two sides, one frequent and one rare. If one side stores A
// and loads B, and the other stores B and loads A, at least one sees the other's store.
//
// Where the kernel has membarrier(2), the frequent side pays nothing: the rare side has the kernel
// run a fence on each processor that our process is on. Elsewhere the frequent store is itself a
// fence.
class AsymmetricFence {
 public:
  AsymmetricFence();

  // The loads that follow must be sequentially consistent. It releases, too.
  template <typename T>
  void FrequentStore(std::atomic<T>& target, T value) const {
    if (has_membarrier_.load(std::memory_order_relaxed)) {
      target.store(value, std::memory_order_release);
      std::atomic_signal_fence(std::memory_order_seq_cst);
    } else {
      target = value;
    }
  }

  // Between the rare side's sequentially consistent store and its loads. Takes microseconds.
  void RareFence();

 private:
  std::atomic<bool> has_membarrier_;
  std::atomic<bool> needs_no_call_;
};

}  // namespace datacache::internal
