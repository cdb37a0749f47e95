#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <span>

#include "base/sync/mutex.h"
#include "base/sync/shared_counters.h"
#include "io/storage.h"
#include "io/transfer.h"

namespace datacache::internal {

// Reads or writes on one file that are handed to the kernel together.
struct Batch {
  int fd = -1;
  Direction direction = Direction::kRead;
  size_t alignment = 1;
  const CompletionFilter* filter = nullptr;
  std::span<IoOp> ops;
  const OnEnded* on_ended = nullptr;

  // Passes a result from the kernel to the transfer. Returns true if the transfer has ended.
  bool Complete(Transfer& transfer, int64_t result) const {
    return transfer.Advance(filter != nullptr ? (*filter)(direction, result) : result, direction);
  }

  void HandOver(std::span<IoOp> ended) const {
    if (on_ended != nullptr) (*on_ended)(ended);
  }
};

// A bounded set of io_uring rings. A thread borrows one for a batch and hands it back with nothing
// in flight, so rings belong to no thread and threads may come and go. A thread usually gets
// the ring that it had last, without a lock. Thread-safe.
class RingPool {
 public:
  // Makes the first ring, and fails with the kernel's reason if that is refused. With
  // `wait_for_ring`, a batch waits when all the rings are busy.
  static Result<std::unique_ptr<RingPool>> Create(bool wait_for_ring);
  ~RingPool();

  // Returns false if no ring was available, or the ring broke. Nothing is then in flight, and the
  // caller must run the batch in another way.
  bool Run(const Batch& batch);

  RingStats stats() const { return {true, request_count_.Get(), batch_count_.Get()}; }

 private:
  class Ring;
  struct alignas(128) Slot {
    std::atomic<Ring*> ring = nullptr;  // an idle one, which the slot owns
  };

  static constexpr size_t kMaxRings = 32;

  RingPool(bool wait_for_ring, std::unique_ptr<Ring> first);
  std::unique_ptr<Ring> TakeIdle();
  std::unique_ptr<Ring> Borrow();
  void GiveBack(std::unique_ptr<Ring> ring);

  const bool wait_for_ring_;
  std::array<Slot, kMaxRings> idle_{};
  std::atomic<uint32_t> waiter_count_ = 0;  // raised before a waiter last looks for an idle ring
  Mutex mutex_;
  CondVar returned_;
  size_t ring_count_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t max_rings_ ABSL_GUARDED_BY(mutex_);  // lowered when the kernel refuses one more
  uint64_t shortage_count_ ABSL_GUARDED_BY(mutex_) = 0;
  StripedCounters<uint64_t> request_count_;
  StripedCounters<uint64_t> batch_count_;
};

}  // namespace datacache::internal
