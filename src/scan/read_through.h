#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "scan/fetch/block_loader.h"
#include "scan/slow_disk_bypass.h"

namespace datacache::internal {

// Takes one read through the BlockCache. The read comes as block slices: ranges that each lie
// inside one block. A slice is served by the memory tier if possible, else by a disk, else by
// another reader's load of its block, else by a fetch. It lives on the reading thread's stack.
class ReadThrough {
 public:
  // `may_bypass` lets the I/O adaptor send hits to the source.
  ReadThrough(BlockStore& store, Fetcher& fetcher, const ReadContext& context, bool may_bypass)
      : store_(store), fetcher_(fetcher), context_(context), may_bypass_(may_bypass) {}

  // A read begins with one of these two. ReadFromMemory returns the slices that are left for Read.
  // CountPinned is for slices whose buffer is a pinned range of the tier, which has their bytes.
  std::span<BlockSlice> ReadFromMemory(std::span<BlockSlice> slices) const;
  void CountPinned(std::span<BlockSlice> slices) const;

  // Fills every slice, none of which is empty, and may reorder them. If the disks have them all, it
  // allocates nothing. Otherwise it throws std::bad_alloc if there is no memory.
  Status Read(std::span<BlockSlice> slices, StartProbe start_probe) const;

 private:
  // Other readers' loads, each with the slices that it is to serve.
  using AwaitedLoads =
      std::vector<std::pair<std::shared_ptr<InFlightTable::Load>, std::span<BlockSlice>>>;

  void ReadHits(std::span<BlockSlice> slices, StartProbe start_probe) const;
  void ReadFromDisks(std::span<BlockSlice> slices, Bypass* bypass) const;
  bool ReadFromLoad(InFlightTable::Load& load, std::span<BlockSlice> slices) const;
  Status ResolveMisses(std::span<BlockSlice> misses, int round) const;
  Status CollectLoads(AwaitedLoads& awaited) const;
  void CountHit(const BlockSlice& slice) const;

  BlockStore& store_;
  Fetcher& fetcher_;
  const ReadContext& context_;
  const bool may_bypass_;
};

}  // namespace datacache::internal
