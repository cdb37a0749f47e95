#include "page/page_table.h"

#include <cassert>
#include <new>

namespace datacache::internal {
namespace {

constexpr uint64_t kHugePageBytes = 2 * kMiB;
constexpr uint64_t kMaxPassed = 255;  // an overflow count that reaches this never falls again

}  // namespace

PageTable::PageTable() { Rebuild(kMinLog2); }

PageTable::Slot* PageTable::Find(uint32_t hash, KeySpace space, std::string_view key) const {
  Slot* found = nullptr;
  Probe(version(), hash, [&](Slot& slot) {
    const PageEntry& entry = *slot.load(std::memory_order_relaxed);  // only we write it
    if (entry.space == space && entry.key() == key) found = &slot;
    return found != nullptr;
  });
  return found;
}

void PageTable::Add(PageEntry& entry) {
  assert(size_ < CapacityAt(log2()));
  Place(version(), entry);
  ++size_;
}

// The writer's own loads are relaxed, and its stores release the entry to readers.
void PageTable::Place(Version version, PageEntry& entry) {
  for (Cursor cursor(version, entry.hash);; cursor.Advance()) {
    Bucket& bucket = cursor.bucket();
    const uint64_t tags = bucket.tags.load(std::memory_order_relaxed);
    if (const uint64_t empty = Matches(tags, 0); empty != 0) {
      bucket.slots[SlotOf(empty)].store(&entry, std::memory_order_release);
      bucket.tags.store(tags | TagOf(entry.hash) << (8 * SlotOf(empty)), std::memory_order_release);
      return;
    }
    if (tags >> kPassedShift != kMaxPassed) {
      bucket.tags.store(tags + (uint64_t{1} << kPassedShift), std::memory_order_release);
    }
  }
}

void PageTable::Remove(PageEntry& entry) {
  assert(size_ > 0);
  --size_;
  for (Cursor cursor(version(), entry.hash);; cursor.Advance()) {
    Bucket& bucket = cursor.bucket();
    const uint64_t tags = bucket.tags.load(std::memory_order_relaxed);
    for (uint64_t matches = Matches(tags, TagOf(entry.hash)); matches != 0;
         matches &= matches - 1) {
      const size_t i = SlotOf(matches);
      if (bucket.slots[i].load(std::memory_order_relaxed) != &entry) continue;
      bucket.tags.store(tags & ~(uint64_t{0xff} << (8 * i)), std::memory_order_release);
      bucket.slots[i] = nullptr;  // sequentially consistent: see hazard_pointers.h
      return;
    }
    if (tags >> kPassedShift != kMaxPassed) {
      bucket.tags.store(tags - (uint64_t{1} << kPassedShift), std::memory_order_release);
    }
  }
}

uint64_t PageTable::ExtraBytesFor(size_t count) const {
  return BytesAt(log2() + (count > CapacityAt(log2()) ? 1 : 0)) - BytesAt(kMinLog2);
}

void PageTable::GrowIfFull() {
  if (size_ < CapacityAt(log2())) return;
  if (log2() == kMaxLog2) throw std::bad_alloc();
  Rebuild(log2() + 1);
}

// Every smaller table has been mapped on the way up, so this cannot fail.
void PageTable::ShrinkIfSparse() {
  unsigned wanted = log2();
  while (wanted > kMinLog2 && size_ < CapacityAt(wanted) / 4) --wanted;
  if (wanted != log2()) Rebuild(wanted);
}

void PageTable::Rebuild(unsigned new_log2) {
  Mapping& table = tables_[new_log2];
  if (table.bytes().empty()) {
    table = Mapping(BytesAt(new_log2));
    if (BytesAt(new_log2) >= kHugePageBytes) table.PreferHugePages();
  }
  const Version old = version();
  const uintptr_t resizes = (old + kLog2Mask + 1) & kLowBits & ~kLog2Mask;
  const Version fresh = reinterpret_cast<uintptr_t>(table.bytes().data()) | resizes | new_log2;
  const Cursor old_table(old, 0);
  for (size_t i = 0; old != 0 && i <= old_table.mask; ++i) {
    if (i + 4 <= old_table.mask) {
      for (const Slot& slot : old_table.buckets[i + 4].slots) __builtin_prefetch(slot.load());
    }
    for (const Slot& slot : old_table.buckets[i].slots) {
      if (PageEntry* const entry = slot) Place(fresh, *entry);
    }
  }
  current_ = fresh;
  if (old == 0) return;
  // Clear the old table explicitly too. DiscardPages does not zero memory that is locked, or an OS
  // page that is larger than the table.
  for (size_t i = 0; i <= old_table.mask; ++i) {
    old_table.buckets[i].tags.store(0, std::memory_order_release);
    for (Slot& slot : old_table.buckets[i].slots) slot.store(nullptr, std::memory_order_release);
  }
  DiscardPages(tables_[old & kLog2Mask].bytes());
}

}  // namespace datacache::internal
