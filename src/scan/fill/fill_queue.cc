#include "scan/fill/fill_queue.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <new>

#include "scan/fill/block_writes.h"

namespace datacache::internal {
namespace {

// Even the smallest job takes this much memory, with its buffer's alignment and its bookkeeping.
constexpr uint64_t kMinJobBytes = 8 * kKiB;

uint64_t BytesOf(const FillJob& job) {
  uint64_t bytes = 0;
  for (const ClaimedBlock& block : job.blocks) bytes += block.claim.load().bytes().size();
  return std::max(bytes, kMinJobBytes);
}

void CountAllSkipped(const FillJob& job) {
  for (const ClaimedBlock& block : job.blocks) job.CountSkipped(block);
}

}  // namespace

void FillJob::CountSkipped(const ClaimedBlock& block) const {
  account->Add({.skipped_fill_count = request_skipped->exchange(true) ? 0U : 1U,
                .no_room_bytes = block.claim.load().bytes().size()});
}

FillQueue::FillQueue(BlockStore& store, uint64_t max_pending_bytes)
    : store_(store), lanes_(store.disk_count()) {
  SetLimit(max_pending_bytes);
  for (size_t i = 0; i < store.disk_count(); ++i)
    threads_.emplace_back("datacache-fill", size_t{1}, SIZE_MAX);
}

void FillQueue::SetLimit(uint64_t max_pending_bytes) {
  max_pending_bytes_ = std::max(max_pending_bytes, kMinJobBytes);
  lane_limit_bytes_ = std::max({max_pending_bytes / std::max<size_t>(store_.disk_count(), 1),
                                uint64_t{store_.block_bytes()}, kMinJobBytes});
}

void FillQueue::Submit(FillJob job) {
  std::shared_ptr<FillJob> shared;
  try {
    shared = std::make_shared<FillJob>();
    std::swap(*shared, job);
    if (Enqueue(shared)) return;
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the job is dropped
  }
  CountAllSkipped(shared ? *shared : job);
}

// False if the job does not fit, or its lane has no thread.
bool FillQueue::Enqueue(const std::shared_ptr<FillJob>& job) {
  const uint64_t bytes = BytesOf(*job);
  const auto write = [this, bytes, job] {
    const absl::Cleanup finish = [&] {
      job->blocks.clear();
      OnJobFinished(job->disk, bytes);
    };
    Write(*job);
  };
  const MutexLock lock(mutex_);
  Lane& lane = lanes_[job->disk];
  if (pending_bytes_ + bytes > max_pending_bytes_ ||
      lane.pending_bytes + bytes > lane_limit_bytes_ || !threads_[job->disk].Submit(write)) {
    return false;
  }
  pending_bytes_ += bytes;
  lane.pending_bytes += bytes;
  ++lane.submitted_count;
  return true;
}

void FillQueue::OnJobFinished(size_t disk, uint64_t bytes) {
  const MutexLock lock(mutex_);
  Lane& lane = lanes_[disk];
  assert(bytes <= lane.pending_bytes && lane.pending_bytes <= pending_bytes_);
  assert(lane.finished_count < lane.submitted_count);
  pending_bytes_ -= bytes;
  lane.pending_bytes -= bytes;
  ++lane.finished_count;
  progress_.notify_all();
}

std::shared_ptr<FillQueue::DeferredJob> FillQueue::Defer(FillJob job) {
  auto deferred = std::make_shared<DeferredJob>();
  deferred->job = std::move(job);
  const MutexLock lock(mutex_);
  deferred_.insert(deferred);
  return deferred;
}

void FillQueue::WriteDeferred(const std::shared_ptr<DeferredJob>& deferred) {
  {
    MutexLock lock(mutex_);
    while (deferred->is_being_written) progress_.wait(lock);
    if (!deferred_.contains(deferred)) return;
    deferred->is_being_written = true;
  }
  const absl::Cleanup finish = [&] {
    deferred->job.blocks.clear();
    const MutexLock lock(mutex_);
    deferred->is_being_written = false;
    deferred_.erase(deferred);
    progress_.notify_all();
  };
  Write(deferred->job);
}

void FillQueue::Write(FillJob& job) {
  std::vector<NewBlock> writes;
  try {
    writes.reserve(job.blocks.size());
  } catch (const std::bad_alloc&) {
    CountAllSkipped(job);
    return;
  }
  for (const ClaimedBlock& block : job.blocks) {
    const InFlightTable::Load& load = block.claim.load();
    writes.push_back({.id = block.claim.block_id(),
                      .bytes = load.bytes(),
                      .use_count = load.use_count(),
                      .age_seconds = block.age_seconds,
                      .claim_number = block.shared_claim.number()});
  }
  StoreBlocks(store_, job.disk, *job.file, job.queue, writes, *job.account);
  for (size_t i = 0; i < writes.size(); ++i) {
    if (writes[i].outcome == StatusCode::kOk) {
      job.blocks[i].reservation.Spend();
    } else {
      job.CountSkipped(job.blocks[i]);
    }
  }
}

FillQueue::Handover::Handover(FillQueue& queue) : queue_(queue) {
  const MutexLock lock(queue_.mutex_);
  number_ = queue_.handover_count_++;
  queue_.open_handovers_.insert(number_);
}

FillQueue::Handover::~Handover() {
  const MutexLock lock(queue_.mutex_);
  queue_.open_handovers_.erase(number_);
  queue_.progress_.notify_all();
}

// It waits only for what began before it, so a steady stream of new fills cannot keep it waiting.
void FillQueue::AwaitFills() {
  ++waiter_count_;
  const absl::Cleanup stop_counting = [this] { --waiter_count_; };
  std::vector<std::shared_ptr<DeferredJob>> deferred;
  std::array<uint64_t, kMaxDiskCount> submitted_counts{};
  {
    MutexLock lock(mutex_);
    const uint64_t begun_count = handover_count_;
    while (!open_handovers_.empty() && *open_handovers_.begin() < begun_count) progress_.wait(lock);
    deferred.assign(deferred_.begin(), deferred_.end());
    for (size_t i = 0; i < lanes_.size(); ++i) submitted_counts[i] = lanes_[i].submitted_count;
  }
  for (const std::shared_ptr<DeferredJob>& job : deferred) WriteDeferred(job);
  MutexLock lock(mutex_);
  for (size_t i = 0; i < lanes_.size(); ++i) {
    while (lanes_[i].finished_count < submitted_counts[i]) progress_.wait(lock);
  }
}

void FillQueue::Stop() {
  for (ThreadPool& thread : threads_) thread.Stop();
}

uint64_t FillQueue::pending_bytes() const {
  const MutexLock lock(mutex_);
  return pending_bytes_;
}

}  // namespace datacache::internal
