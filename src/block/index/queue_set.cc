#include "block/index/queue_set.h"

#include <algorithm>
#include <utility>

namespace datacache::internal {
namespace {

constexpr uint32_t kHourSeconds = 3600;

// How long a block of each queue may be idle before it is evicted first. The queues are listed in
// the order in which they give way. TTL blocks are never evicted for being idle.
constexpr std::pair<BlockQueue, uint32_t> kIdleSeconds[] = {
    {BlockQueue::kDisposable, kHourSeconds},
    {BlockQueue::kNormal, 24 * kHourSeconds},
    {BlockQueue::kIndex, 7 * 24 * kHourSeconds},
    {BlockQueue::kTtl, UINT32_MAX}};

uint64_t KeyOfBlock(const OrderNode& node) {
  const auto& block = static_cast<const Block&>(node);
  return Mix64(block.file->key.Digest() + block.id);
}

}  // namespace

QueueSet::QueueSet(const BlockCacheOptions& options, const QueueShares& shares) {
  for (Member& member : members_) {
    member.order = NewEvictionOrder(options.policy, options.protected_percent, KeyOfBlock);
  }
  MemberOf(BlockQueue::kNormal).share_percent = shares.normal_percent;
  MemberOf(BlockQueue::kIndex).share_percent = shares.index_percent;
  MemberOf(BlockQueue::kDisposable).share_percent = shares.disposable_percent;
  MemberOf(BlockQueue::kTtl).share_percent = shares.ttl_percent;
}

uint64_t QueueSet::TotalUnits() const {
  uint64_t total = 0;
  for (const Member& member : members_) total += member.units();
  return total;
}

// A queue's capacity is the space that it holds plus all the free space.
EvictionOrder& QueueSet::OrderOf(BlockQueue queue) {
  const Member& member = MemberOf(queue);
  const uint64_t own_weight = member.order->weight() + member.expected_units;
  member.order->SetCapacity(SaturatingSub(capacity_ + own_weight, TotalUnits()));
  return *member.order;
}

void QueueSet::Insert(Block& block) {
  OrderOf(block.queue).Insert(block);
  Count(block, +1);
}

void QueueSet::Restore(Block& block) {
  MemberOf(block.queue).order->Restore(block);
  Count(block, +1);
}

void QueueSet::Remove(Block& block) {
  MemberOf(block.queue).order->Remove(block);
  Count(block, -1);
}

void QueueSet::Count(const Block& block, int sign) {
  QueueStats& stats = MemberOf(block.queue).stats;
  stats.block_count += static_cast<uint64_t>(sign);
  stats.used_bytes += static_cast<uint64_t>(sign) * OffsetOfUnit(block.data_units());
}

void QueueSet::Move(Block& block, BlockQueue queue) {
  const bool stays_proven = block.rank > 0 && queue == BlockQueue::kTtl;
  Remove(block);
  block.queue = queue;
  block.usage_stale = true;
  Insert(block);
  if (stays_proven) Use(block, block.stamp);
}

size_t QueueSet::TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) {
  size_t count = 0;
  for (Member& member : members_) count += member.order->TakeMoved(limit - count, visit);
  return count;
}

QueueSet::Choice QueueSet::Choose(Demand demand, uint32_t now_seconds) {
  for (const auto& [queue, idle_seconds] : kIdleSeconds) {
    OrderNode* const stalest = queue != demand.writer ? MemberOf(queue).order->Stalest() : nullptr;
    if (stalest != nullptr &&
        SaturatingSub(now_seconds, SecondsOfStamp(stalest->stamp)) >= idle_seconds) {
      return {static_cast<Block*>(stalest), true};
    }
  }
  const auto victim_of = [this](BlockQueue queue) {
    const Member& member = MemberOf(queue);
    // The disk is full, so the queue's capacity is just the space that it holds.
    member.order->SetCapacity(member.order->weight() + member.expected_units);
    return Choice{static_cast<Block*>(member.order->Victim())};
  };
  // A disk can reach its limit of files or of catalog space before it is full of data.
  const uint64_t room = std::min(capacity_, TotalUnits());
  for (const auto& [queue, unused] : kIdleSeconds) {
    const Member& member = MemberOf(queue);
    if (member.stats.block_count > 0 && member.units() * 100 > room * member.share_percent)
      return victim_of(queue);
  }
  if (demand.writer && MemberOf(*demand.writer).order->weight() > 0) {
    return victim_of(*demand.writer);
  }
  for (const auto& [queue, unused] : kIdleSeconds) {
    if (MemberOf(queue).order->weight() > 0) return victim_of(queue);
  }
  return {};
}

void QueueSet::Evict(Block& block, Demand demand, bool is_idle) {
  Member& member = MemberOf(block.queue);
  member.order->Evict(block);
  Count(block, -1);

  QueueStats& stats = member.stats;
  const uint64_t bytes = OffsetOfUnit(block.data_units());
  ++stats.evicted_count;
  stats.evicted_bytes += bytes;
  if (!demand.writer) {
    (demand.is_early ? stats.evicted_early_bytes : stats.evicted_for_limit_bytes) += bytes;
  } else if (demand.writer == block.queue) {
    stats.evicted_for_itself_bytes += bytes;
  } else {
    auto& by_writer = is_idle ? stats.evicted_idle_bytes : stats.evicted_over_share_bytes;
    by_writer[static_cast<size_t>(*demand.writer)] += bytes;
  }
}

void QueueSet::AddStats(DiskStats& stats) const {
  for (size_t i = 0; i < kBlockQueueCount; ++i) {
    stats.queues[i] = members_[i].stats;
    stats.queues[i].share_bytes = PercentOf(OffsetOfUnit(capacity_), members_[i].share_percent);
    stats.evicted_count += members_[i].stats.evicted_count;
  }
}

}  // namespace datacache::internal
