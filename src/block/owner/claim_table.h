#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <utility>

#include "base/hash_table.h"
#include "base/os/clock.h"
#include "base/sync/mutex.h"
#include "block/set/stored_file.h"

namespace datacache::internal {

// A process that may hold claims.
struct Claimant {
  std::atomic<SteadyTime> last_heard = SteadyTime::max();  // stays so for the owner itself
};

// The blocks that the processes of a shared cache are fetching, so that each block is fetched once.
// A claim counts only while its process is heard from, so a stopped process holds up the others
// only briefly. It also lapses after kLongestClaim, because its source may hang, and the message
// that ends it may be lost.
//
// A claim keeps the file open that it was made for. A fill that is stored through that handle is
// cancelled by exactly the invalidations that cancel the owner's own fills.
//
// Thread-safe. Its lock is a leaf: files are closed outside it.
class ClaimTable {
 public:
  using Handle = std::shared_ptr<const StoredFile>;
  static constexpr std::chrono::seconds kLongestClaim{10};

  // `first_number` must differ between processes. `clock` must outlive the table.
  ClaimTable(const Clock& clock, std::chrono::milliseconds silence_limit, uint64_t first_number)
      : clock_(clock), silence_limit_(silence_limit), last_number_(first_number) {}

  // Returns the claim's number, or 0 if another process has the block. It replaces a claim of the
  // same process, whose end may still be on its way.
  uint64_t Claim(const Claimant& claimant, const Handle& file, uint32_t block_id);
  bool IsClaimedByOther(const Claimant& asker, const StoredFile& file, uint32_t block_id) const;

  // Null if there is no such claim for that block.
  Handle FileOf(uint64_t number, uint32_t block_id) const;

  void End(uint64_t number);
  void EndAllOf(const Claimant& claimant);  // call it before the claimant is destroyed

 private:
  using Key = std::pair<const void*, uint32_t>;  // the file's identity, and the block's id
  struct Entry {
    const Claimant* claimant;
    Handle file;
    uint32_t block_id;
    SteadyTime lapses_at;
  };

  bool IsHeldAgainst(const Claimant& asker, const Key& key) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Handle Remove(uint64_t number) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  const std::chrono::milliseconds silence_limit_;
  mutable Mutex mutex_;
  uint64_t last_number_ ABSL_GUARDED_BY(mutex_);
  HashMap<uint64_t, Entry> entries_ ABSL_GUARDED_BY(mutex_);  // by number
  HashMap<Key, uint64_t> numbers_ ABSL_GUARDED_BY(mutex_);    // of the latest claim of each block
};

}  // namespace datacache::internal
