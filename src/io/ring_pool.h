#pragma once

#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "base/sync/mutex.h"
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
// in flight, so rings belong to no thread and threads may come and go. Thread-safe.
class RingPool {
 public:
  // Makes the first ring, and fails with the kernel's reason if that is refused. With
  // `wait_for_ring`, a batch waits when all the rings are busy.
  static Result<std::unique_ptr<RingPool>> Create(bool wait_for_ring);
  ~RingPool();

  // Returns false if no ring was available, or the ring broke. Nothing is then in flight, and the
  // caller must run the batch in another way.
  bool Run(const Batch& batch);

  RingStats stats() const { return {true, request_count_, batch_count_}; }

 private:
  class Ring;

  RingPool(bool wait_for_ring, std::unique_ptr<Ring> first);
  std::unique_ptr<Ring> Borrow();
  void GiveBack(std::unique_ptr<Ring> ring);

  const bool wait_for_ring_;
  Mutex mutex_;
  CondVar returned_;
  std::vector<std::unique_ptr<Ring>> idle_ ABSL_GUARDED_BY(mutex_);
  size_t ring_count_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t max_rings_ ABSL_GUARDED_BY(mutex_);  // lowered when the kernel refuses one more
  uint64_t shortage_count_ ABSL_GUARDED_BY(mutex_) = 0;
  std::atomic<uint64_t> request_count_ = 0;
  std::atomic<uint64_t> batch_count_ = 0;
};

}  // namespace datacache::internal
