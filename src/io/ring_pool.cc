#include "io/ring_pool.h"

#include <absl/cleanup/cleanup.h>
#include <liburing.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <thread>
#include <utility>

#include "base/arithmetic.h"
#include "base/os/unseen_mappings.h"
#include "base/text.h"

namespace datacache::internal {

constexpr unsigned kQueueDepth = 64;
// Enough to keep a device busy. A larger batch is verified while the rest of it is read.
constexpr uint64_t kMaxOpenReadBytes = 8 * kMiB;
// Writes are limited more tightly, because a hit has to wait behind those that the device has been
// given.
constexpr uint64_t kMaxOpenWriteBytes = kMiB;
// The cause of a refusal may be temporary, so a new ring is requested again after this many batches
// have found none.
constexpr uint64_t kShortagesPerRetry = 256;
constexpr int kMaxRefusedSubmits = 16;

class RingPool::Ring {
 public:
  ~Ring() {
    BeforeUnseenUnmap();
    if (open_) io_uring_queue_exit(&ring_);
  }

  // Returns 0 or an errno value. It also submits a no-op, because a sandbox may allow a ring to be
  // created but not used.
  int Open() {
    if (const int result = io_uring_queue_init(kQueueDepth, &ring_, 0); result < 0) return -result;
    open_ = true;
    AfterUnseenMap();
    io_uring_prep_nop(io_uring_get_sqe(&ring_));
    if (const int result = io_uring_submit(&ring_); result < 0) return -result;
    io_uring_cqe* completion = nullptr;
    int result = 0;
    do {
      result = io_uring_wait_cqe(&ring_, &completion);
    } while (result == -EINTR);
    if (result == 0) io_uring_cqe_seen(&ring_, completion);
    return -result;
  }

  // Returns false if the ring is broken and must be destroyed. Finished reads are handed over only
  // after the next ones have been submitted, so that the device works while they are verified.
  bool Run(const Batch& batch, uint64_t& request_count) {
    for (size_t i = 0; i < kQueueDepth; ++i) free_[i] = &transfers_[i];
    open_count_ = 0;
    open_bytes_ = 0;
    ended_count_ = 0;
    const uint64_t max_open_bytes =
        batch.direction == Direction::kRead ? kMaxOpenReadBytes : kMaxOpenWriteBytes;

    for (std::span<IoOp> rest = batch.ops; !rest.empty() || open_count_ > 0;) {
      while (!rest.empty() && open_count_ < kQueueDepth && open_bytes_ < max_open_bytes) {
        Transfer* const transfer = free_[open_count_++];
        rest = transfer->Begin(rest, batch.alignment);
        open_bytes_ += transfer->total_bytes();
        Queue(batch, transfer);
      }
      bool works = ended_count_ == 0 || io_uring_sq_ready(&ring_) == 0 || SubmitAndWait(0);
      HandOverEnded(batch);
      works = works && SubmitAndWait(rest.empty() && batch.on_ended == nullptr ? open_count_ : 1);
      if (!works) {
        Drain(open_count_ - io_uring_sq_ready(&ring_));
        return false;
      }
      request_count += TakeCompletions(batch);
    }
    HandOverEnded(batch);
    return true;
  }

 private:
  // Returns the number of completions.
  uint64_t TakeCompletions(const Batch& batch) {
    uint64_t count = 0;
    for (io_uring_cqe* completion = nullptr; io_uring_peek_cqe(&ring_, &completion) == 0; ++count) {
      auto* const transfer = static_cast<Transfer*>(io_uring_cqe_get_data(completion));
      const int result = completion->res;
      io_uring_cqe_seen(&ring_, completion);
      if (batch.Complete(*transfer, result)) {
        ended_[ended_count_++] = transfer->ops();
        open_bytes_ -= transfer->total_bytes();
        free_[--open_count_] = transfer;
      } else {
        Queue(batch, transfer);
      }
    }
    return count;
  }

  void HandOverEnded(const Batch& batch) {
    for (const std::span<IoOp> ops : std::span(ended_).first(std::exchange(ended_count_, 0)))
      batch.HandOver(ops);
  }

  // There is always an entry: no more transfers are open than the ring has entries.
  void Queue(const Batch& batch, Transfer* transfer) {
    io_uring_sqe* const entry = io_uring_get_sqe(&ring_);
    const std::span<const iovec> vectors = transfer->vectors();
    const auto prepare =
        batch.direction == Direction::kRead ? io_uring_prep_readv : io_uring_prep_writev;
    prepare(entry, batch.fd, vectors.data(), static_cast<unsigned>(vectors.size()),
            transfer->offset());
    io_uring_sqe_set_data(entry, transfer);
  }

  // May return with fewer completions than asked for.
  bool SubmitAndWait(unsigned completion_count) {
    for (int tries = 0; tries < kMaxRefusedSubmits; ++tries) {
      const int result = io_uring_submit_and_wait(&ring_, completion_count);
      if (result >= 0 || result == -EINTR) return true;
      if (result != -EAGAIN && result != -EBUSY) return false;
      std::this_thread::yield();
    }
    return false;
  }

  // Waits for all the requests in flight, because the kernel may still write to the caller's
  // buffers.
  void Drain(unsigned in_flight_count) {
    while (in_flight_count > 0) {
      io_uring_cqe* completion = nullptr;
      if (io_uring_wait_cqe(&ring_, &completion) == 0) {
        io_uring_cqe_seen(&ring_, completion);
        --in_flight_count;
      } else {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
    }
  }

  io_uring ring_{};
  bool open_ = false;
  std::array<Transfer, kQueueDepth> transfers_{};
  std::array<Transfer*, kQueueDepth> free_{};  // valid from index open_count_ on
  unsigned open_count_ = 0;
  uint64_t open_bytes_ = 0;
  std::array<std::span<IoOp>, kQueueDepth> ended_{};  // those not yet handed over
  size_t ended_count_ = 0;
};

RingPool::RingPool(bool wait_for_ring, std::unique_ptr<Ring> first)
    : wait_for_ring_(wait_for_ring), ring_count_(1), max_rings_(kMaxRings) {
  GiveBack(std::move(first));
}

RingPool::~RingPool() {
  for (const Slot& slot : idle_) delete slot.ring.load();
}

Result<std::unique_ptr<RingPool>> RingPool::Create(bool wait_for_ring) {
  auto ring = std::make_unique<Ring>();
  if (const int error = ring->Open(); error != 0) {
    const char* hint = "";
    if (error == EPERM) hint = " (a seccomp profile or kernel.io_uring_disabled forbids it)";
    if (error == ENOMEM) hint = " (the memlock limit may be too low)";
    return Status(StatusCode::kUnsupported,
                  Concat(ErrnoStatus(error, "the kernel refused io_uring").message(), hint));
  }
  return std::unique_ptr<RingPool>(new RingPool(wait_for_ring, std::move(ring)));
}

bool RingPool::Run(const Batch& batch) {
  std::unique_ptr<Ring> ring = Borrow();
  if (!ring) return false;
  uint64_t request_count = 0;
  const bool worked = ring->Run(batch, request_count);
  if (!worked) ring.reset();
  GiveBack(std::move(ring));
  request_count_.Add(request_count);
  batch_count_.Add(1);
  return worked;
}

std::unique_ptr<RingPool::Ring> RingPool::TakeIdle() {
  for (size_t own = ThreadIndex(), i = own; i < own + kMaxRings; ++i) {
    std::atomic<Ring*>& slot = idle_[i % kMaxRings].ring;
    if (Ring* const ring = slot != nullptr ? slot.exchange(nullptr) : nullptr)
      return std::unique_ptr<Ring>(ring);
  }
  return nullptr;
}

std::unique_ptr<RingPool::Ring> RingPool::Borrow() {
  if (std::unique_ptr<Ring> ring = TakeIdle()) return ring;
  ++waiter_count_;
  const absl::Cleanup stop_waiting = [this] { --waiter_count_; };
  MutexLock lock(mutex_);
  for (;;) {
    if (std::unique_ptr<Ring> ring = TakeIdle()) return ring;
    if (ring_count_ >= max_rings_ && ++shortage_count_ % kShortagesPerRetry == 0)
      max_rings_ = kMaxRings;
    if (ring_count_ < max_rings_) {
      auto ring = std::make_unique<Ring>();
      ++ring_count_;
      lock.unlock();
      if (ring->Open() == 0) return ring;
      GiveBack(nullptr);
      lock.lock();
    } else if (wait_for_ring_ && ring_count_ > 0) {
      returned_.wait(lock);
    } else {
      return nullptr;
    }
  }
}

// `ring` is null if the ring broke or could not be made.
void RingPool::GiveBack(std::unique_ptr<Ring> ring) {
  if (!ring) {
    const MutexLock lock(mutex_);
    max_rings_ = --ring_count_;
    returned_.notify_all();
    return;
  }
  Ring* const idle = ring.release();
  for (size_t i = ThreadIndex();; ++i) {  // there are as many slots as there can be rings
    if (Ring* none = nullptr; idle_[i % kMaxRings].ring.compare_exchange_strong(none, idle)) break;
  }
  if (waiter_count_ == 0) return;
  const MutexLock lock(mutex_);
  returned_.notify_one();
}

}  // namespace datacache::internal
