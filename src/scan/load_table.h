#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "base/sync/mutex.h"
#include "block/block_store.h"
#include "datacache/call_context.h"

namespace datacache::internal {

// The blocks that are on their way from a source to a disk: being fetched, or waiting to be
// written. It makes one reader the loader of each, and lets the others use its bytes. Thread-safe;
// its lock is a leaf.
//
// A reader fetches all that it has claimed before it waits for anyone, so waits cannot form a
// cycle.
class LoadTable {
 public:
  class Load {
   public:
    // Empty until it is ready, and fixed from then on.
    std::span<const std::byte> bytes() const {
      return ready_ ? bytes_ : std::span<const std::byte>();
    }

    std::atomic<uint32_t> use_count = 0;  // for the eviction order, once the block is stored
    uint32_t age_seconds = 0;             // of bytes from a peer; for the loader and its fill alone
    size_t reserved_disk = 0;             // whose fill limit it was counted against; likewise

   private:
    friend class LoadTable;
    CondVar changed_;
    std::shared_ptr<const void> buffer_;
    std::span<const std::byte> bytes_;
    std::atomic<bool> ready_ = false;
    bool ended_ = false;
  };

  // The right and the duty to load a block. When it is destroyed the block leaves the table, and if
  // it never became ready, its waiters wake to try for themselves. The file must outlive it.
  class Claim {
   public:
    Claim(Claim&&) noexcept = default;
    ~Claim();

    // `bytes` lies in `buffer`.
    void Publish(std::shared_ptr<const void> buffer, std::span<const std::byte> bytes);

    uint32_t block_id() const { return key_.second; }
    Load& load() const { return *load_; }

   private:
    friend class LoadTable;
    Claim(LoadTable& table, std::pair<const void*, uint32_t> key, std::shared_ptr<Load> load)
        : table_(&table), key_(std::move(key)), load_(std::move(load)) {}

    LoadTable* table_;
    std::pair<const void*, uint32_t> key_;
    std::shared_ptr<Load> load_;
  };

  // Another reader's load of the block. If there is none and `claims` is given, adds a claim to it.
  std::shared_ptr<Load> FindOrClaim(const StoredFile& file, uint32_t block_id,
                                    std::vector<Claim>* claims);

  // Until the load is ready or given up.
  Status Await(Load& load, const CallContext& context);

 private:
  Mutex mutex_;
  absl::flat_hash_map<std::pair<const void*, uint32_t>, std::shared_ptr<Load>> loads_;
};

}  // namespace datacache::internal
