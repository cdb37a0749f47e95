// The blocks that are on their way to a disk: they are being fetched, or wait to be written. The
// table makes one reader the loader of each such block, and lets other readers use its bytes.
//
// Invariants:
// - A block is in the table exactly as long as its Claim exists.
// - A claim is destroyed only after its block is on a disk or has been given up. So a reader that
//   looks in the table first, and on the disks second, cannot miss a block that was stored.
// - A reader fetches every block that it has claimed before it waits for another reader's load, so
//   waits cannot form a cycle.
//
// Thread-safe; its lock is a leaf.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "base/hash_table.h"
#include "base/sync/mutex.h"
#include "block/block_store.h"
#include "datacache/call_context.h"

namespace datacache::internal {

class InFlightTable {
  using Key = std::pair<const void*, uint32_t>;  // the file's identity, and the block's id

 public:
  // One block in flight, as every reader sees it.
  class Load {
   public:
    // Empty until the loader publishes the bytes. They last as long as the Load.
    std::span<const std::byte> bytes() const {
      return is_published_ ? bytes_ : std::span<const std::byte>();
    }

    // Uses of the block before it is stored. They give it its place in the eviction order.
    void AddUses(uint32_t count) { use_count_ += count; }
    uint32_t use_count() const { return use_count_; }

   private:
    friend class InFlightTable;
    CondVar changed_;
    std::shared_ptr<const void> buffer_;  // this and bytes_ are written once, before is_published_
    std::span<const std::byte> bytes_;
    std::atomic<bool> is_published_ = false;  // this and has_ended_ change under the table's lock
    std::atomic<bool> has_ended_ = false;
    std::atomic<uint32_t> use_count_ = 0;
  };

  // The right and the duty to load one block. If a claim is destroyed before its bytes were
  // published, the waiting readers wake and try for themselves. The file must outlive the claim.
  class Claim {
   public:
    Claim(Claim&&) noexcept = default;
    ~Claim();

    // Gives the bytes to all waiting and later readers. `buffer` owns them.
    void Publish(std::shared_ptr<const void> buffer, std::span<const std::byte> bytes);

    uint32_t block_id() const { return key_.second; }
    Load& load() const { return *load_; }

   private:
    friend class InFlightTable;
    Claim(InFlightTable& table, Key key, std::shared_ptr<Load> load)
        : table_(&table), key_(std::move(key)), load_(std::move(load)) {}

    InFlightTable* table_;
    Key key_;
    std::shared_ptr<Load> load_;  // null after a move
  };

  // Null if the block is not in flight.
  std::shared_ptr<Load> Find(const StoredFile& file, uint32_t block_id) const;

  // Exactly one of the two is set.
  struct LoadOrClaim {
    std::shared_ptr<Load> load;  // another reader's
    std::optional<Claim> claim;
  };
  LoadOrClaim FindOrClaim(const StoredFile& file, uint32_t block_id);

  // Blocks until the load's bytes are published or it is given up. Fails if `context` ends first.
  Status Await(Load& load, const CallContext& context);

  // How many readers are blocked in Await.
  size_t waiter_count() const { return waiter_count_; }

 private:
  mutable Mutex mutex_;
  HashMap<Key, std::shared_ptr<Load>> loads_ ABSL_GUARDED_BY(mutex_);
  std::atomic<size_t> waiter_count_ = 0;
};

}  // namespace datacache::internal
