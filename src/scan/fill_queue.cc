#include "scan/fill_queue.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "scan/block_writes.h"

namespace datacache::internal {
namespace {

// What even the smallest job takes, with its buffer's alignment and its bookkeeping.
constexpr uint64_t kMinJobBytes = 8 * kKiB;

uint64_t BytesOf(const FillJob& job) {
  uint64_t bytes = 0;
  for (const LoadTable::Claim& claim : job.claims) bytes += claim.load().bytes().size();
  return std::max(bytes, kMinJobBytes);
}

}  // namespace

void FillJob::CountSkipped(const LoadTable::Claim& claim) const {
  account->ReturnFill({claim.load().reserved_disk, claim.load().bytes().size()});
  account->Add({.skipped_fill_count = request_skipped->exchange(true) ? 0U : 1U,
                .no_room_bytes = claim.load().bytes().size()});
}

FillQueue::FillQueue(BlockStore& store, uint64_t max_pending_bytes)
    : store_(store), lanes_(store.disk_count()) {
  SetLimit(max_pending_bytes);
}

void FillQueue::SetLimit(uint64_t max_pending_bytes) {
  max_pending_bytes_ = std::max(max_pending_bytes, kMinJobBytes);
  lane_limit_bytes_ = std::max({max_pending_bytes / std::max<size_t>(lanes_.size(), 1),
                                uint64_t{store_.block_bytes()}, kMinJobBytes});
}

void FillQueue::Submit(FillJob job) {
  const uint64_t bytes = BytesOf(job);
  Lane& lane = lanes_[job.disk];
  const auto shared = std::make_shared<FillJob>(std::move(job));
  const auto write = [this, &lane, bytes, shared] {
    const absl::Cleanup finish = [&] {
      shared->claims.clear();
      const MutexLock lock(mutex_);
      pending_bytes_ -= bytes;
      lane.pending_bytes -= bytes;
      ++lane.finished_count;
      finished_.notify_all();
    };
    Write(*shared);
  };
  {
    const MutexLock lock(mutex_);
    if (pending_bytes_ + bytes <= max_pending_bytes_ &&
        lane.pending_bytes + bytes <= lane_limit_bytes_ && lane.thread.Submit(write)) {
      pending_bytes_ += bytes;
      lane.pending_bytes += bytes;
      ++lane.submitted_count;
      return;
    }
  }
  for (const LoadTable::Claim& claim : shared->claims) shared->CountSkipped(claim);
}

void FillQueue::Write(const FillJob& job) {
  std::vector<NewBlock> blocks;
  blocks.reserve(job.claims.size());
  for (const LoadTable::Claim& claim : job.claims) {
    blocks.push_back(
        {claim.block_id(), claim.load().bytes(), claim.load().use_count, claim.load().age_seconds});
  }
  StoreBlocks(store_, job.disk, *job.file, job.queue, blocks, *job.account);
  for (size_t i = 0; i < blocks.size(); ++i) {
    if (blocks[i].outcome != StatusCode::kOk) job.CountSkipped(job.claims[i]);
  }
}

FillQueue::Delivery::Delivery(FillQueue& queue) : queue_(queue) {
  const MutexLock lock(queue_.mutex_);
  number_ = queue_.delivery_count_++;
  queue_.open_deliveries_.insert(number_);
}

FillQueue::Delivery::~Delivery() {
  const MutexLock lock(queue_.mutex_);
  queue_.open_deliveries_.erase(number_);
  queue_.finished_.notify_all();
}

void FillQueue::AwaitSubmitted() {
  MutexLock lock(mutex_);
  finished_.wait(lock, [this, begun_count = delivery_count_] {
    return open_deliveries_.empty() || *open_deliveries_.begin() >= begun_count;
  });
  std::vector<uint64_t> targets;
  targets.reserve(lanes_.size());
  for (const Lane& lane : lanes_) targets.push_back(lane.submitted_count);
  for (size_t i = 0; i < lanes_.size(); ++i) {
    finished_.wait(lock, [&] { return lanes_[i].finished_count >= targets[i]; });
  }
}

void FillQueue::Stop() {
  for (Lane& lane : lanes_) lane.thread.Stop();
}

uint64_t FillQueue::pending_bytes() const {
  const MutexLock lock(mutex_);
  return pending_bytes_;
}

}  // namespace datacache::internal
