#include "block/memory_fills.h"

#include <algorithm>
#include <new>
#include <utility>

namespace datacache::internal {

void MemoryFills::Admit(const BlockStore& store, std::span<BlockSlice> slices) {
  tier_ = store.memory_tier();
  if (tier_ == nullptr) return;
  const auto offset_of = [&](const BlockSlice& slice) {
    return uint64_t{slice.block_id} * store.block_bytes() + slice.offset;
  };
  while (!slices.empty()) {
    const BlockSlice& first = slices.front();
    size_t count = 0;
    size_t size_bytes = 0;
    for (const BlockSlice& next : slices) {
      if (next.hit || next.file != first.file || offset_of(next) != offset_of(first) + size_bytes)
        break;
      ++count;
      size_bytes += next.out.size();
    }
    if (count > 0) AdmitRun(offset_of(first), size_bytes, slices.first(count));
    slices = slices.subspan(std::max<size_t>(count, 1));
  }
}

void MemoryFills::AdmitRun(uint64_t offset, size_t size_bytes, std::span<BlockSlice> run) {
  FileEntry& file = run.front().file->memory_key();
  Fill fill{tier_->Admit(file, offset, size_bytes), &file, {}};
  if (!fill.range) return;
  std::span<std::byte> rest = fill.range->bytes();
  try {
    for (const BlockSlice& slice : run) fill.outs.push_back(slice.out);
    fills_.push_back(std::move(fill));
  } catch (const std::bad_alloc&) {
    return;
  }
  for (BlockSlice& slice : run) {
    slice.out = rest.first(slice.out.size());
    rest = rest.subspan(slice.out.size());
  }
}

void MemoryFills::Finish(bool publishes) {
  for (const Fill& fill : std::exchange(fills_, {})) {
    std::span<const std::byte> rest = fill.range->bytes();
    for (const std::span<std::byte> out : fill.outs) {
      std::ranges::copy(rest.first(out.size()), out.begin());
      rest = rest.subspan(out.size());
    }
    if (publishes) tier_->Publish(*fill.file, fill.range);
  }
}

}  // namespace datacache::internal
