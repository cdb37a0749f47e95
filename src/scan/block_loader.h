#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "scan/fetch_buffers.h"
#include "scan/source_calls.h"

namespace datacache::internal {

struct OnlyPeer {
  const Node& node;
  bool has_failed = false;  // as opposed to lacking a block
};

// All that one read or prefetch works with. It lives on that call's stack.
struct ReadSetting : SourceSetting {
  const std::shared_ptr<const StoredFile>& file;
  const FileId& id;
  const std::shared_ptr<FileAccount>& account;
  Fill fill;
  BlockQueue queue;
  FileLabels labels;
  OnlyPeer* only_peer = nullptr;  // if set, what it lacks is not loaded, and the source is not used
};

// Claims missing blocks, fetches them in runs, and hands them on to be stored. What it has claimed
// and not fetched when it is destroyed is left to other readers.
class BlockLoader {
 public:
  using Deliver = absl::FunctionRef<void(uint32_t block_id, std::span<const std::byte> bytes)>;

  // `use_count` is what its blocks start with: 1 for a read, 0 for a prefetch.
  BlockLoader(const ReadSetting& setting, uint32_t use_count)
      : setting_(setting), use_count_(use_count) {}
  ~BlockLoader();

  struct Found {
    enum { kClaimed, kElsewhere, kNotToBeStored } what;
    // For kElsewhere: another reader's, or null if the block is on a disk.
    std::shared_ptr<LoadTable::Load> load;
  };

  // Blocks come in rising order. `trust_disk` is false once the disk has kept failing to serve it.
  Found Claim(uint32_t block_id, bool trust_disk);

  // Whether it holds as much as one call of the source should fetch.
  bool IsFull() const;

  // Asks the peers, and makes one call of the source for the rest of the claimed blocks.
  Status Fetch(Deliver deliver);

 private:
  // Adjacent blocks, and the memory that they are fetched into.
  struct Run {
    std::span<LoadTable::Claim> claims;
    FetchBuffer buffer;
    std::span<PeerRead> blocks;  // one for each claim
  };

  std::vector<Run> PlanRuns(std::span<LoadTable::Claim> claims,
                            std::vector<PeerRead>& blocks) const;
  std::optional<FillShare> ReserveFill(uint32_t block_id) const;
  void Publish(LoadTable::Claim& claim, const FetchBuffer& buffer,
               std::span<const std::byte> bytes) const;
  void HandOn(std::span<LoadTable::Claim> run);

  const ReadSetting& setting_;
  const uint32_t use_count_;
  std::vector<LoadTable::Claim> claims_;
  std::vector<FillShare> unfetched_shares_;  // of the query's fill limit
};

}  // namespace datacache::internal
