#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <set>
#include <vector>

#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "block/block_store.h"
#include "scan/counters.h"
#include "scan/load_table.h"

namespace datacache::internal {

// Fetched blocks of one source request that go to one disk. They serve hits until it is destroyed.
struct FillJob {
  // Counts a block as not stored, and its request too, once for all the request's jobs. The query
  // gets the block's share of its fill limit back.
  void CountSkipped(const LoadTable::Claim& claim) const;

  size_t disk = 0;
  BlockQueue queue = BlockQueue::kNormal;
  std::shared_ptr<const StoredFile> file;
  std::shared_ptr<FileAccount> account;
  std::shared_ptr<std::atomic<bool>> request_skipped;
  std::vector<LoadTable::Claim> claims;  // after `file`, which must outlive them
};

// Writes fetched blocks in the background. Each disk has its own thread and its own share of the
// memory, so one that stalls holds up neither the others nor any reader. Thread-safe.
class FillQueue {
 public:
  FillQueue(BlockStore& store, uint64_t max_pending_bytes);

  void SetLimit(uint64_t max_pending_bytes);

  // Never waits: a job that does not fit is dropped.
  void Submit(FillJob job);

  // Writes it on this thread instead.
  void Write(const FillJob& job);

  // Lasts from before fetched blocks can serve a reader until they are written or submitted.
  class Delivery {
   public:
    explicit Delivery(FillQueue& queue);
    ~Delivery();
    Delivery(const Delivery&) = delete;
    Delivery& operator=(const Delivery&) = delete;

   private:
    FillQueue& queue_;
    uint64_t number_;
  };

  void AwaitSubmitted();  // the deliveries begun and the jobs submitted before this call
  void Stop();            // writes what is waiting; later jobs are dropped

  uint64_t max_job_bytes() const { return lane_limit_bytes_; }
  uint64_t pending_bytes() const;

 private:
  struct Lane {
    uint64_t pending_bytes = 0;
    uint64_t submitted_count = 0;
    uint64_t finished_count = 0;
    ThreadPool thread{"datacache-fill", 1, SIZE_MAX};
  };

  BlockStore& store_;
  std::atomic<uint64_t> max_pending_bytes_;
  std::atomic<uint64_t> lane_limit_bytes_;
  mutable Mutex mutex_;
  CondVar finished_;
  uint64_t pending_bytes_ = 0;
  std::vector<Lane> lanes_;
  uint64_t delivery_count_ = 0;
  std::set<uint64_t> open_deliveries_;  // by their numbers
};

}  // namespace datacache::internal
