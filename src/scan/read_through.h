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

  // For slices whose buffer is a pinned range of the memory tier, which has their bytes already.
  void CountPinned(std::span<BlockSlice> slices) const;

  // Fills every slice, none of which is empty, and may reorder them. It throws std::bad_alloc if
  // there is no memory. Hits allocate nothing, unless the memory tier admits them from a disk.
  Status Read(std::span<BlockSlice> slices, bool fills_memory, StartProbe start_probe) const;

 private:
  // Other readers' loads, each with the slices that it is to serve.
  using AwaitedLoads =
      std::vector<std::pair<std::shared_ptr<InFlightTable::Load>, std::span<BlockSlice>>>;

  bool ReadFromMemory(std::span<BlockSlice> slices) const;
  Status ReadBelowMemory(std::span<BlockSlice> slices, StartProbe start_probe) const;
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
