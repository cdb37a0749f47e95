// Writes fetched blocks to the disks, in the background or on the caller's thread. Each disk has a
// lane: its own thread and its own share of the memory for pending fills. So a disk that stalls
// holds up neither the other disks nor any reader.
//
// Invariants:
// - pending_bytes_ is the sum of the lanes' pending bytes.
// - A lane finishes its jobs in the order in which they were submitted.
//
// Thread-safe. Only the lock of a lane's thread pool is taken under its lock.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <set>
#include <vector>

#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "block/block_store.h"
#include "scan/accounting/file_account.h"
#include "scan/fill/in_flight_table.h"

namespace datacache::internal {

// A block that a reader has undertaken to fetch and store.
struct ClaimedBlock {
  InFlightTable::Claim claim;
  FillAllowance::Reservation reservation;  // its part of the query's fill limit
  SharedClaim shared_claim{};
  uint32_t age_seconds = 0;  // of bytes that came from a peer
};

// Those blocks of one source request that go to one disk. Their bytes are published, and serve hits
// until the job is destroyed.
struct FillJob {
  // Counts the block as not stored. Its source request is counted too, but only once.
  void CountSkipped(const ClaimedBlock& block) const;

  size_t disk = 0;
  BlockQueue queue = BlockQueue::kNormal;
  std::shared_ptr<const StoredFile> file;
  std::shared_ptr<FileAccount> account;
  std::shared_ptr<std::atomic<bool>> request_skipped;  // shared by the jobs of one request
  std::vector<ClaimedBlock> blocks;  // last, because `file` and `account` must outlive them
};

class FillQueue {
 public:
  FillQueue(BlockStore& store, uint64_t max_pending_bytes);

  void SetLimit(uint64_t max_pending_bytes);

  // Queues the job for its disk's thread. It never waits: a job that does not fit is dropped.
  void Submit(FillJob job);

  // A job of a synchronous fill. Its reader writes it only when all its source calls have returned,
  // so that the blocks reach the disk in the order of the file. If AwaitFills comes first, that
  // writes the job, because it must not wait for a source.
  struct DeferredJob {
    FillJob job;
    bool is_being_written = false;  // guarded by the queue's lock
  };
  std::shared_ptr<DeferredJob> Defer(FillJob job);

  // Writes the job on the calling thread, or waits for the thread that is already writing it.
  void WriteDeferred(const std::shared_ptr<DeferredJob>& deferred);

  // A loader holds a Handover from before it publishes blocks until it has submitted or deferred
  // them. This lets AwaitFills cover every block that has already served a reader.
  class Handover {
   public:
    explicit Handover(FillQueue& queue);
    ~Handover();
    Handover(const Handover&) = delete;
    Handover& operator=(const Handover&) = delete;

   private:
    FillQueue& queue_;
    uint64_t number_;
  };

  // Blocks until every block that was published before this call is written or dropped.
  void AwaitFills();

  // Writes the waiting jobs and ends the threads. Jobs that are submitted later are dropped.
  void Stop();

  uint64_t max_job_bytes() const { return lane_limit_bytes_; }
  uint64_t pending_bytes() const;
  size_t waiter_count() const { return waiter_count_; }  // threads in AwaitFills

 private:
  struct Lane {
    uint64_t pending_bytes = 0;
    uint64_t submitted_count = 0;
    uint64_t finished_count = 0;
  };

  bool Enqueue(const std::shared_ptr<FillJob>& job);
  void Write(FillJob& job);
  void OnJobFinished(size_t disk, uint64_t bytes);

  BlockStore& store_;
  std::atomic<uint64_t> max_pending_bytes_;
  std::atomic<uint64_t> lane_limit_bytes_;

  mutable Mutex mutex_;
  CondVar progress_;  // a job has finished, or a handover has ended
  uint64_t pending_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  std::vector<Lane> lanes_ ABSL_GUARDED_BY(mutex_);
  uint64_t handover_count_ ABSL_GUARDED_BY(mutex_) = 0;
  std::set<uint64_t> open_handovers_ ABSL_GUARDED_BY(mutex_);  // by their numbers
  std::set<std::shared_ptr<DeferredJob>> deferred_ ABSL_GUARDED_BY(mutex_);
  std::atomic<size_t> waiter_count_ = 0;

  std::deque<ThreadPool> threads_;  // one for each lane; last, so that they end first
};

}  // namespace datacache::internal
