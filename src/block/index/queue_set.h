#pragma once

#include <array>
#include <cassert>
#include <cstdint>
#include <memory>
#include <optional>

#include "block/index/block.h"
#include "datacache/block_cache.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

// Why a block is evicted. It decides which queue gives way, and which counter grows.
struct Demand {
  std::optional<BlockQueue>
      writer{};           // the queue of the block that needs the room, if there is one
  bool is_early = false;  // without a writer: true for early eviction, false for a lowered limit
};

// The four queues of a disk, each with its own eviction order, and the choice of the queue to evict
// from. A queue's share of the disk matters only when the disk is full. Not thread-safe.
class QueueSet {
 public:
  QueueSet(const BlockCacheOptions& options, const QueueShares& shares);

  void SetCapacity(uint64_t units) { capacity_ = units; }

  // A block that is being written counts towards its queue's share, although it cannot be evicted
  // yet.
  void Expect(const Block& block) { MemberOf(block.queue).expected_units += block.data_units(); }
  void StopExpecting(const Block& block) {
    assert(MemberOf(block.queue).expected_units >= block.data_units());
    MemberOf(block.queue).expected_units -= block.data_units();
  }

  // Each of these calls the EvictionOrder function of the same name, in the block's own queue.
  void Insert(Block& block);
  void Use(Block& block, uint64_t stamp) { OrderOf(block.queue).Use(block, stamp); }
  void Refresh(Block& block, uint64_t stamp) { OrderOf(block.queue).Refresh(block, stamp); }
  void Remove(Block& block);
  void Restore(Block& block);
  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit);

  // Moves a block to another queue, where it starts on probation. A protected block that gains a
  // TTL stays protected.
  void Move(Block& block, BlockQueue queue);

  // Chooses the next block to evict. A block that has been idle for too long goes first, then a
  // block of a queue that is over its share, and then one of the writer's own queue.
  struct Choice {
    Block* victim = nullptr;  // null if there is no block at all
    bool is_idle = false;
  };
  Choice Choose(Demand demand, uint32_t now_seconds);
  // Whether a linked block may be evicted together with the victim, to free one larger extent.
  bool MayGoWith(const Block& victim, const Block& block) const {
    return block.queue == victim.queue &&
           members_[static_cast<size_t>(block.queue)].order->MayGoWith(victim, block);
  }
  void Evict(Block& block, Demand demand, bool is_idle);

  void AddStats(DiskStats& stats) const;

 private:
  struct Member {
    std::unique_ptr<EvictionOrder> order;
    uint32_t share_percent = 0;
    uint64_t expected_units = 0;
    QueueStats stats;

    // The order's own weight would be wrong here: it includes inline blocks, which take no units.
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
