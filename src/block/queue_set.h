#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>

#include "block/block.h"
#include "datacache/block_cache.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

// What room is wanted for.
struct Demand {
  std::optional<BlockQueue> writer{};
  bool is_early = false;  // with no writer: ahead of need, rather than for a lowered limit
};

// The four queues of a disk, each with an eviction order of its own, and the choice among them. A
// share matters only when the disk is full. Not thread-safe.
class QueueSet {
 public:
  QueueSet(const BlockCacheOptions& options, const QueueShares& shares);

  void SetCapacity(uint64_t units) { capacity_ = units; }

  // While a block is being written it counts for its queue's share, though it cannot be evicted.
  void Expect(const Block& block) { MemberOf(block.queue).expected_units += block.data_units(); }
  void StopExpecting(const Block& block) {
    MemberOf(block.queue).expected_units -= block.data_units();
  }

  // Each acts in the block's own queue, as EvictionOrder does.
  void Insert(Block& block);
  void Use(Block& block) { OrderOf(block.queue).Use(block); }
  void Refresh(Block& block) { OrderOf(block.queue).Refresh(block); }
  void Remove(Block& block);
  void Restore(Block& block);
  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit);

  // The block is on probation there, unless it was proven and gains a TTL.
  void Move(Block& block, BlockQueue queue);

  struct Choice {
    Block* victim = nullptr;  // null if there is no block at all
    bool is_idle = false;
  };
  Choice Choose(Demand demand, uint32_t now_seconds);
  void Evict(Block& block, Demand demand, bool is_idle);

  void AddStats(DiskStats& stats) const;

 private:
  struct Member {
    std::unique_ptr<EvictionOrder> order;
    uint32_t share_percent = 0;
    uint64_t expected_units = 0;
    QueueStats stats;

    // Its order also weighs inline blocks, which take no units.
    uint64_t units() const { return stats.used_bytes / kUnitBytes + expected_units; }
  };

  Member& MemberOf(BlockQueue queue) { return members_[static_cast<size_t>(queue)]; }
  EvictionOrder& OrderOf(BlockQueue queue);
  uint64_t TotalUnits() const;
  void Count(const Block& block, int sign);

  std::array<Member, kBlockQueueCount> members_;
  uint64_t capacity_ = 0;
};

}  // namespace datacache::internal
