#include "block/memory/memory_tier.h"

#include <algorithm>
#include <cstring>
#include <new>
#include <optional>

namespace datacache::internal {

// A read that would need more ranges than this misses, and one range then replaces them.
constexpr int kMaxRangesPerRead = 16;
// Other threads may take the room that an eviction has made.
constexpr int kMaxEvictionRounds = 8;

namespace {

// The bytes are seldom in the processor's caches, and its own prefetcher takes a while to start.
void CopyColdBytes(std::span<const std::byte> bytes, std::byte* out) {
  for (size_t at = 0; at < std::min<size_t>(bytes.size(), 4 * kKiB); at += 64)
    __builtin_prefetch(&bytes[at]);
  std::memcpy(out, bytes.data(), bytes.size());
}

}  // namespace

MemoryTier::MemoryTier(IndexFiles index, uint32_t block_bytes, RangeMemory::Tracker tracker)
    : block_bytes_(block_bytes),
      memory_(std::make_shared<RangeMemory>(std::move(tracker))),
      table_(index) {}

MemoryTier::~MemoryTier() { Close(); }

void MemoryTier::Close() {
  {
    const WriterLock lock(mutex_);
    is_closed_ = true;
    capacity_bytes_ = 0;
  }
  Clear();
  memory_->StopTracking();
}

// The rest of the capacity is for the history, and for what the heap keeps for reuse. Holes
// that the heap cannot give back count against the ranges.
uint64_t MemoryTier::limit_bytes() const {
  const uint64_t capacity = capacity_bytes_;
  return SaturatingSub(capacity - capacity / 16, memory_->stranded_bytes());
}

// Clears `is_repeat` unless this hit is one.
std::shared_ptr<MemoryRange> MemoryTier::Find(const FileEntry& file, uint64_t offset,
                                              bool& is_repeat) {
  const ReaderLock lock(mutex_);
  const std::shared_ptr<MemoryRange>* const found = table_.Find(file, offset);
  if (found == nullptr) return nullptr;
  MemoryRange& range = **found;
  is_repeat &=
      range.last_use() == history_.now() && (range.begin() ^ (range.end() - 1)) < block_bytes_;
  range.SetLastUse(history_.now());
  return *found;
}

MemoryTier::Found MemoryTier::Read(const FileEntry& file, uint64_t offset,
                                   std::span<std::byte> out) {
  bool is_repeat = true;
  size_t done = 0;
  for (int count = 0; done < out.size(); ++count) {
    const auto range = count < kMaxRangesPerRead ? Find(file, offset + done, is_repeat) : nullptr;
    if (!range) return Found::kMiss;
    const std::span<const std::byte> bytes = range->bytes().subspan(offset + done - range->begin());
    const size_t size = std::min(bytes.size(), out.size() - done);
    CopyColdBytes(bytes.first(size), &out[done]);
    done += size;
  }
  hit_bytes_.Add(out.size());
  return is_repeat ? Found::kRepeat : Found::kHit;
}

std::shared_ptr<MemoryRange> MemoryTier::Pin(const FileEntry& file, uint64_t offset,
                                             size_t size_bytes) {
  bool is_repeat = false;
  std::shared_ptr<MemoryRange> range = Find(file, offset, is_repeat);
  if (!range || range->end() < offset + size_bytes) return nullptr;
  hit_bytes_.Add(size_bytes);
  return range;
}

std::shared_ptr<MemoryRange> MemoryTier::Admit(const FileEntry& file, uint64_t offset,
                                               size_t size_bytes) {
  // A larger range would push out too much.
  if (size_bytes == 0 || size_bytes > capacity_bytes_ / 4) return nullptr;
  const uint64_t key = Mix64(Mix64(file.serial) + offset);
  const uint64_t charge = RangeMemory::ChargeFor(size_bytes);
  const auto lacking_bytes = [&] {
    return SaturatingSub(memory_->used_bytes() + charge, limit_bytes());
  };
  uint64_t now = 0;
  uint64_t last_miss = 0;
  {
    // Most ranges that a full tier refuses are refused here, without holding up its hits.
    const ReaderLock lock(mutex_);
    now = history_.now();
    last_miss = history_.OnMiss(key, size_bytes);
    if (lacking_bytes() > 0 && VictimOlderThan(last_miss, key + now) == nullptr) return nullptr;
  }
  try {
    for (int round = 0; round < kMaxEvictionRounds; ++round) {
      if (auto range = memory_->Allocate(offset, size_bytes, limit_bytes())) {
        range->SetLastUse(last_miss != 0 ? now : 0);
        range->erase_count = EraseCountOf(file);
        return range;
      }
      if (!Evict(lacking_bytes(), last_miss, key + now)) break;
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the range is not kept
  }
  return nullptr;
}

MemoryRange* MemoryTier::VictimOlderThan(uint64_t tick, uint64_t seed) const {
  MemoryRange* const coldest = tick > 0 ? table_.SampleColdest(seed, true) : nullptr;
  return coldest != nullptr && coldest->last_use() < tick ? coldest : nullptr;
}

// Evicts up to one step of ranges. Returns false if it ran out of ranges that are old enough.
bool MemoryTier::Evict(uint64_t wanted_bytes, uint64_t before_tick, uint64_t seed) {
  DroppedRanges dropped;
  const WriterLock lock(mutex_);
  for (size_t count = 0; wanted_bytes > 0 && count < kBlocksPerStep; ++count, seed = Mix64(seed)) {
    MemoryRange* const victim = VictimOlderThan(before_tick, seed);
    if (victim == nullptr) return false;
    wanted_bytes = SaturatingSub(wanted_bytes, RangeMemory::ChargeFor(victim->bytes().size()));
    table_.Drop(*victim, dropped);
    ++evicted_count_;
  }
  return true;
}

void MemoryTier::Publish(FileEntry& file, const std::shared_ptr<MemoryRange>& range) {
  DroppedRanges dropped;
  const WriterLock lock(mutex_);
  // The capacity may have been lowered since the range was admitted.
  if (memory_->used_bytes() > limit_bytes() || range->erase_count != EraseCountOf(file)) return;
  try {
    table_.Add(file, range, dropped);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the range is not kept
  }
}

// Drops the ranges that `choose` returns until it returns null. It gets the bytes that have been
// dropped but not yet released.
template <typename Choose>
void MemoryTier::DropInSteps(Choose choose) {
  for (;;) {
    DroppedRanges dropped;
    const WriterLock lock(mutex_, kAfterWaiters);
    for (uint64_t count = 0, bytes = 0; count < kBlocksPerStep; ++count) {
      MemoryRange* const range = choose(table_, bytes);
      if (range == nullptr) return;
      if (!table_.IsPinned(*range)) bytes += RangeMemory::ChargeFor(range->bytes().size());
      table_.Drop(*range, dropped);
    }
  }
}

void MemoryTier::SetCapacity(uint64_t capacity_bytes) {
  const WriterLock lock(mutex_);
  if (is_closed_ || capacity_bytes == capacity_bytes_) return;
  capacity_bytes_ = capacity_bytes;
  try {
    history_.Resize(capacity_bytes);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the old history still works
  }
}

// Pinned ranges go last, since dropping them frees nothing until their holders let go.
void MemoryTier::Trim() {
  uint64_t seed = 0;
  DropInSteps([&](const RangeTable& table, uint64_t dropped_bytes) -> MemoryRange* {
    if (SaturatingSub(memory_->used_bytes(), dropped_bytes) <= limit_bytes()) return nullptr;
    MemoryRange* const unpinned = table.SampleColdest(Mix64(++seed), true);
    return unpinned != nullptr ? unpinned : table.SampleColdest(Mix64(seed), false);
  });
}

void MemoryTier::Erase(const FileEntry& file, uint64_t begin, uint64_t end) {
  if (memory_->used_bytes() == 0) return;  // then no range is being filled either
  DroppedRanges dropped;
  const WriterLock lock(mutex_);
  ++EraseCountOf(file);
  table_.DropOverlapping(file, begin, end, dropped);
}

void MemoryTier::DropInvalidated() {
  if (memory_->used_bytes() == 0) return;
  DropInSteps([](const RangeTable& table, uint64_t) { return table.NextInvalidated(); });
}

// It stops after as many ranges as there were, because readers may keep adding new ones.
void MemoryTier::Clear() {
  std::optional<size_t> left_count;
  DropInSteps([&](const RangeTable& table, uint64_t) -> MemoryRange* {
    if (!left_count) left_count = table.size();
    return (*left_count)-- > 0 ? table.SampleColdest(0, false) : nullptr;
  });
}

void MemoryTier::Maintain() {
  DropInvalidated();
  const ReaderLock lock(mutex_);
  history_.Advance();
}

MemoryTierStats MemoryTier::stats() const {
  const ReaderLock lock(mutex_);
  return {.capacity_bytes = capacity_bytes_,
          .used_bytes = memory_->used_bytes(),
          .hit_bytes = hit_bytes_.Get(),
          .evicted_count = evicted_count_};
}

}  // namespace datacache::internal
