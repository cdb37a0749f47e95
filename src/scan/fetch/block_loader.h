#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "scan/fetch/fetcher.h"

namespace datacache::internal {

// Loads missing blocks for one read: it claims them in the in-flight table, fetches them, and hands
// them to the fill queue. Blocks that it has claimed but not fetched when it is destroyed are left
// to other readers. For one thread at a time.
//
// Claim and Fetch throw std::bad_alloc if there is no memory.
class BlockLoader {
 public:
  using Deliver = absl::FunctionRef<void(uint32_t block_id, std::span<const std::byte> bytes)>;

  // `use_count` is how many uses its blocks start with: 1 for a read, 0 for a prefetch.
  BlockLoader(Fetcher& fetcher, const ReadContext& context, uint32_t use_count)
      : fetcher_(fetcher), store_(fetcher.store_), context_(context), use_count_(use_count) {}

  struct Found {
    enum {
      kClaimed,        // the next Fetch loads the block
      kElsewhere,      // another reader or process is loading it, or a disk has it by now
      kNotToBeStored,  // the read does not fill, or no disk takes the block
    } what;
    std::shared_ptr<InFlightTable::Load> load;  // with kElsewhere, the other reader's load, if any
  };

  // Call it with rising block ids. With `trust_disk` false, a block is claimed even if a disk has
  // it, which is for a disk that keeps failing to serve the block.
  Found Claim(uint32_t block_id, bool trust_disk);

  // Whether the claimed blocks fill the memory that one Fetch may use.
  bool IsFull() const;

  // Fetches the claimed blocks from the peers, and the rest from the source. A large fetch makes
  // several source calls at once, and other readers get each call's blocks as soon as it returns.
  // In the end, even after an error, `deliver` is called on this thread for each block that came.
  Status Fetch(Deliver deliver);

  // Call it after the last Fetch. It waits until the blocks that Claim found other processes
  // fetching are stored or given up.
  Status AwaitOtherProcesses();

 private:
  // Adjacent blocks that are fetched into one buffer. One source request can fetch them all.
  struct Run {
    std::span<ClaimedBlock> blocks;
    std::span<PeerRead> reads;  // one for each block; `hit` is set once its bytes have come
    FetchBuffer buffer;
    bool is_handed_over = false;
    std::vector<std::shared_ptr<FillQueue::DeferredJob>> deferred_jobs{};  // of a synchronous fill
  };

  std::optional<FillAllowance::Reservation> ReserveFill(uint32_t block_id) const;
  std::vector<Run> PlanRuns(std::span<ClaimedBlock> blocks, std::vector<PeerRead>& reads) const;
  void AskPeers(std::span<Run> runs, std::span<PeerRead> reads) const;
  Status AskSource(std::span<Run> runs) const;
  Status CallSource(const ReadContext& context, std::span<Run> runs) const;
  void HandOver(std::span<Run> runs) const;
  void Publish(ClaimedBlock& block, const FetchBuffer& buffer,
               std::span<const std::byte> bytes) const;
  void Store(Run& run) const;

  Fetcher& fetcher_;
  BlockStore& store_;
  const ReadContext& context_;
  const uint32_t use_count_;
  std::vector<ClaimedBlock> claimed_;
  std::vector<uint32_t> in_other_processes_;
};

}  // namespace datacache::internal
