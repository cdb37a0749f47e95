#include "scan/read_through.h"

#include <algorithm>

#include "base/return_if_error.h"
#include "block/memory_fills.h"

namespace datacache::internal {
namespace {

// A read goes in rounds. It needs another round if a block was evicted just after it arrived, or if
// another reader's load failed. To make sure that it ends, after a few rounds it fetches a block
// even if a disk lists it, and after a few more it stops waiting for other readers.
constexpr int kRoundsTrustingDisk = 2;
constexpr int kRoundsSharingLoads = 8;

// Moves the slices that are still missing to the front, and returns them.
std::span<BlockSlice> Missing(std::span<BlockSlice> slices) {
  const auto end = std::partition(slices.begin(), slices.end(),
                                  [](const BlockSlice& slice) { return !slice.hit; });
  return {slices.begin(), end};
}

// The slices of one block. `slices` is sorted by block.
std::span<BlockSlice> SlicesOf(std::span<BlockSlice> slices, uint32_t block_id) {
  const auto found = std::ranges::equal_range(slices, block_id, {}, &BlockSlice::block_id);
  return {found.begin(), found.end()};
}

void CopyOut(std::span<const std::byte> block, std::span<BlockSlice> slices) {
  for (BlockSlice& slice : slices) {
    std::copy_n(&block[slice.offset], slice.out.size(), slice.out.begin());
    slice.hit = true;
  }
}

}  // namespace

Status ReadThrough::Read(std::span<BlockSlice> slices, bool fills_memory,
                         StartProbe start_probe) const {
  store_.SampleUses(slices);
  if (ReadFromMemory(slices)) return {};
  MemoryFills fills;
  if (fills_memory) fills.Admit(store_, slices);
  RETURN_IF_ERROR(ReadBelowMemory(Missing(slices), start_probe));
  // A query that has reached its limit for fills does not fill the memory tier either.
  fills.Finish(/*publishes=*/context_.counters.no_fill_bytes == 0);
  return {};
}

// Returns whether the memory tier has served all the slices.
bool ReadThrough::ReadFromMemory(std::span<BlockSlice> slices) const {
  if (store_.memory_tier() == nullptr) return false;
  {
    const ScopedTimer timer(context_.counters.cache_read_time);
    store_.ReadFromMemory(slices);
  }
  uint64_t hit_count = 0;
  for (const BlockSlice& slice : slices) {
    if (!slice.hit) continue;
    CountHit(slice);
    ++hit_count;
  }
  store_.CountLookups(hit_count, 0);
  return hit_count == slices.size();
}

void ReadThrough::CountPinned(std::span<BlockSlice> slices) const {
  store_.SampleUses(slices);
  for (const BlockSlice& slice : slices) {
    store_.NoteUse(slice);
    CountHit(slice);
  }
  store_.CountLookups(slices.size(), 0);
}

Status ReadThrough::ReadBelowMemory(std::span<BlockSlice> slices, StartProbe start_probe) const {
  const uint64_t slice_count = slices.size();
  const uint64_t hits_before = context_.counters.cache_read_count;
  Status status;
  for (int round = 0; status.ok() && !slices.empty(); ++round) {
    ReadHits(slices, start_probe);
    slices = Missing(slices);
    if (slices.empty()) break;
    status = context_.call.Check();
    if (status.ok()) status = ResolveMisses(slices, round);
    slices = Missing(slices);
  }
  const uint64_t hit_count = context_.counters.cache_read_count - hits_before;
  store_.CountLookups(hit_count, slice_count - hit_count);
  return status;
}

// Serves the slices whose blocks are on a disk.
void ReadThrough::ReadHits(std::span<BlockSlice> slices, StartProbe start_probe) const {
  SlowDiskBypass bypass(fetcher_.source_caller(), store_, context_);
  ReadFromDisks(slices, may_bypass_ ? &bypass : nullptr);
  if (const std::span<BlockSlice> unserved = bypass.Serve(slices, start_probe); !unserved.empty())
    ReadFromDisks(unserved, nullptr);
}

void ReadThrough::ReadFromDisks(std::span<BlockSlice> slices, Bypass* bypass) const {
  {
    const ScopedTimer timer(context_.counters.cache_read_time);
    store_.Read(slices, bypass);
  }
  for (const BlockSlice& slice : slices) {
    if (slice.hit) CountHit(slice);
  }
}

// Returns false if the load's bytes have not come yet, or if it was given up.
bool ReadThrough::ReadFromLoad(InFlightTable::Load& load, std::span<BlockSlice> slices) const {
  const std::span<const std::byte> block = load.bytes();
  if (block.empty()) return false;
  const ScopedTimer timer(context_.counters.cache_read_time);
  CopyOut(block, slices);
  for (const BlockSlice& slice : slices) {
    CountHit(slice);
    if (slice.use == Use::kNew) load.AddUses(1);
  }
  return true;
}

// Fetches the missing slices, or takes them from other readers' loads. A slice that is still
// missing afterwards needs another round.
Status ReadThrough::ResolveMisses(std::span<BlockSlice> misses, int round) const {
  std::ranges::sort(misses, {}, &BlockSlice::block_id);
  const auto deliver = [misses](uint32_t block_id, std::span<const std::byte> block) {
    CopyOut(block, SlicesOf(misses, block_id));
  };

  BlockLoader loader(fetcher_, context_, /*use_count=*/1);
  AwaitedLoads awaited;
  std::vector<ReadRequest> unstored;
  uint64_t no_fill_bytes = 0;
  uint64_t no_room_bytes = 0;
  for (std::span<BlockSlice> rest = misses; !rest.empty();) {
    const uint32_t block_id = rest[0].block_id;
    const std::span<BlockSlice> slices = SlicesOf(rest, block_id);
    rest = rest.subspan(slices.size());

    BlockLoader::Found found{BlockLoader::Found::kNotToBeStored, nullptr};
    if (round < kRoundsSharingLoads) found = loader.Claim(block_id, round < kRoundsTrustingDisk);
    if (found.load && !ReadFromLoad(*found.load, slices)) {
      awaited.emplace_back(std::move(found.load), slices);
    } else if (found.what == BlockLoader::Found::kNotToBeStored) {
      const bool has_disk = store_.DiskFor(*context_.file, block_id).has_value();
      const bool is_by_choice =
          context_.fill == Fill::kNone || (has_disk && round < kRoundsSharingLoads);
      for (BlockSlice& slice : slices) {
        (is_by_choice ? no_fill_bytes : no_room_bytes) += slice.out.size();
        unstored.push_back(RequestFor(slice, store_.block_bytes()));
        slice.hit = true;  // FetchUnstored fills it below, or the whole read fails
      }
    }
    // An awaited load keeps its loader's buffer in memory, so the awaited loads are bounded too.
    if (loader.IsFull() || awaited.size() * store_.block_bytes() >= kMaxFetchBytes) {
      RETURN_IF_ERROR(loader.Fetch(deliver));
      RETURN_IF_ERROR(CollectLoads(awaited));
    }
  }

  RETURN_IF_ERROR(loader.Fetch(deliver));
  if (!unstored.empty()) {
    RETURN_IF_ERROR(fetcher_.FetchUnstored(context_, std::move(unstored)));
    context_.counters.no_fill_bytes += no_fill_bytes;
    context_.counters.no_room_bytes += no_room_bytes;
  }
  RETURN_IF_ERROR(CollectLoads(awaited));
  return loader.AwaitOtherProcesses();
}

// The caller must have fetched all the blocks that it has claimed; see in_flight_table.h.
Status ReadThrough::CollectLoads(AwaitedLoads& awaited) const {
  for (auto& [load, slices] : std::exchange(awaited, {})) {
    RETURN_IF_ERROR(fetcher_.in_flight().Await(*load, context_.call));
    ReadFromLoad(*load, slices);
    load.reset();
  }
  return {};
}

void ReadThrough::CountHit(const BlockSlice& slice) const {
  context_.counters.cache_read_bytes += slice.out.size();
  ++context_.counters.cache_read_count;
}

}  // namespace datacache::internal
