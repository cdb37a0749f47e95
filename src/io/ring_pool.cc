#include "io/ring_pool.h"

#include <liburing.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <thread>

#include "base/text.h"

namespace datacache::internal {

constexpr unsigned kQueueDepth = 64;
constexpr size_t kMaxRings = 32;
constexpr int kMaxRefusedSubmits = 16;

class RingPool::Ring {
 public:
  ~Ring() {
    if (open_) io_uring_queue_exit(&ring_);
  }

  // 0 or an errno value. Tries a no-op too, since a sandbox may allow a ring and refuse its use.
  int Open() {
    if (const int result = io_uring_queue_init(kQueueDepth, &ring_, 0); result < 0) return -result;
    open_ = true;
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

  // Keeps up to kQueueDepth transfers in flight. False: the ring is broken and must be destroyed.
  bool Run(const Batch& batch, uint64_t& request_count) {
    std::array<Transfer*, kQueueDepth> free{};
    for (size_t i = 0; i < kQueueDepth; ++i) free[i] = &transfers_[i];
    size_t free_count = kQueueDepth;

    for (std::span<IoOp> rest = batch.ops; !rest.empty() || free_count < kQueueDepth;) {
      while (!rest.empty() && free_count > 0) {
        Transfer* const transfer = free[--free_count];
        rest = transfer->Begin(rest, batch.alignment);
        Queue(batch, transfer);
      }
      const auto open_count = static_cast<unsigned>(kQueueDepth - free_count);
      if (!SubmitAndWait(rest.empty() ? open_count : 1)) {
        Drain(open_count - io_uring_sq_ready(&ring_));
        return false;
      }
      for (io_uring_cqe* completion = nullptr; io_uring_peek_cqe(&ring_, &completion) == 0;) {
        auto* const transfer = static_cast<Transfer*>(io_uring_cqe_get_data(completion));
        const int result = completion->res;
        io_uring_cqe_seen(&ring_, completion);
        ++request_count;
        if (batch.Complete(*transfer, result)) {
          free[free_count++] = transfer;
        } else {
          Queue(batch, transfer);
        }
      }
    }
    return true;
  }

 private:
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

  // The kernel may still write to the caller's buffers, so there is no leaving before it is done.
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
};

RingPool::RingPool(bool wait_for_ring) : wait_for_ring_(wait_for_ring), max_rings_(kMaxRings) {
  idle_.reserve(kMaxRings);
}

RingPool::~RingPool() = default;

Result<std::unique_ptr<RingPool>> RingPool::Create(bool wait_for_ring) {
  auto ring = std::make_unique<Ring>();
  if (const int error = ring->Open(); error != 0) {
    const char* hint = "";
    if (error == EPERM) hint = " (a seccomp profile or kernel.io_uring_disabled forbids it)";
    if (error == ENOMEM) hint = " (the memlock limit may be too low)";
    return Status(StatusCode::kUnsupported,
                  Concat(ErrnoStatus(error, "the kernel refused io_uring").message(), hint));
  }
  std::unique_ptr<RingPool> pool(new RingPool(wait_for_ring));
  pool->idle_.push_back(std::move(ring));
  pool->ring_count_ = 1;
  return pool;
}

bool RingPool::Run(const Batch& batch) {
  std::unique_ptr<Ring> ring = Borrow();
  if (!ring) return false;
  uint64_t request_count = 0;
  const bool worked = ring->Run(batch, request_count);
  if (!worked) ring.reset();
  GiveBack(std::move(ring));
  request_count_ += request_count;
  ++batch_count_;
  return worked;
}

std::unique_ptr<RingPool::Ring> RingPool::Borrow() {
  std::unique_lock lock(mutex_);
  for (;;) {
    if (!idle_.empty()) {
      std::unique_ptr<Ring> ring = std::move(idle_.back());
      idle_.pop_back();
      return ring;
    }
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

// Null stands for a ring that broke or could not be made. It is not replaced.
void RingPool::GiveBack(std::unique_ptr<Ring> ring) {
  const std::lock_guard lock(mutex_);
  if (ring) {
    idle_.push_back(std::move(ring));
    returned_.notify_one();
  } else {
    max_rings_ = --ring_count_;
    returned_.notify_all();
  }
}

}  // namespace datacache::internal
