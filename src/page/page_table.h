// A hash table that is read without a lock and changed by one writer at a time.
//
// A bucket is one cache line. It has seven slots, a tag byte for each, and a count of the entries
// that overflowed past it because it was full. Entries never move within a table, so a reader
// cannot overlook one.
//
// To resize, the writer fills another table and publishes it. It returns the old table's memory to
// the system but keeps the addresses mapped, so a reader that is still in the old table sees zeros,
// and then notices that the version has changed.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "base/os/memory.h"
#include "page/page_entry.h"

namespace datacache::internal {

class PageTable {
 public:
  using Slot = std::atomic<PageEntry*>;

  // A table's address, the log2 of its bucket count, and a count of resizes, in one word.
  using Version = uintptr_t;

  PageTable();

  Version version() const { return current_; }

  // Calls `accept` with each slot that may hold an entry with this hash, until it returns true.
  // Readers may call this, but their hit or miss is valid only if version() is unchanged
  // afterwards.
  template <typename Accept>
  static bool Probe(Version version, uint32_t hash, Accept accept) {
    const uint64_t tag = TagOf(hash);
    Cursor cursor(version, hash);
    for (size_t left = cursor.mask;; --left, cursor.Advance()) {
      Bucket& bucket = cursor.bucket();
      // Acquire, to see the slot that was written before its tag.
      const uint64_t tags = bucket.tags.load(std::memory_order_acquire);
      for (uint64_t matches = Matches(tags, tag); matches != 0; matches &= matches - 1) {
        if (accept(bucket.slots[SlotOf(matches)])) return true;
      }
      if (tags >> kPassedShift == 0 || left == 0) return false;
    }
  }

  // Returns the first slot that Probe would offer, or null if that is not in the first bucket.
  static const Slot* FirstCandidate(Version version, uint32_t hash) {
    const Bucket& bucket = Cursor(version, hash).bucket();
    const uint64_t differences =
        bucket.tags.load(std::memory_order_acquire) ^ (TagOf(hash) * kEachSlotByte);
    // This takes fewer instructions than Matches, and is exact for the lowest matching byte.
    const uint64_t matches = (differences - kEachSlotByte) & ~differences & (0x80 * kEachSlotByte);
    return matches != 0 ? &bucket.slots[SlotOf(matches)] : nullptr;
  }

  // ---- For the writer

  Slot* Find(uint32_t hash, KeySpace space, std::string_view key) const;
  void Add(PageEntry& entry);  // GrowIfFull first
  void Remove(PageEntry& entry);
  void Prefetch(uint32_t hash) const { __builtin_prefetch(&Cursor(version(), hash).bucket(), 1); }

  // The table's memory beyond its smallest size: now, and if it had to hold `count` entries.
  uint64_t extra_bytes() const { return BytesAt(log2()) - BytesAt(kMinLog2); }
  uint64_t ExtraBytesFor(size_t count) const;

  void GrowIfFull();  // throws std::bad_alloc, and is then unchanged
  void ShrinkIfSparse();
  size_t size() const { return size_; }

 private:
  struct alignas(64) Bucket {
    // A tag byte for each slot, which is 0 if the slot is empty. The top byte is the overflow
    // count.
    std::atomic<uint64_t> tags;
    std::array<Slot, 7> slots;
  };

  struct Cursor {
    Cursor(Version version, uint32_t hash)
        : buckets(
              reinterpret_cast<Bucket*>(version & ~kLowBits)),  // NOLINT(performance-no-int-to-ptr)
          mask((size_t{1} << (version & kLog2Mask)) - 1),
          index(hash & mask),
          step(2 * TagOf(hash) + 1) {}
    Bucket& bucket() const { return buckets[index]; }
    void Advance() { index = (index + step) & mask; }

    Bucket* buckets;
    size_t mask;
    size_t index;
    size_t step;
  };

  static constexpr unsigned kMinLog2 = 6;
  static constexpr unsigned kMaxLog2 = 30;
  static constexpr uintptr_t kLog2Mask = 31;
  static constexpr uintptr_t kLowBits = 4095;
  static constexpr int kPassedShift = 56;
  static constexpr uint64_t kEachSlotByte = 0x0001010101010101;

  static uint64_t TagOf(uint32_t hash) { return hash >> 25 | 0x80; }

  // Returns a mask with the top bit set in each slot's byte that equals `tag`.
  static uint64_t Matches(uint64_t tags, uint64_t tag) {
    const uint64_t differences = tags ^ (tag * kEachSlotByte);
    constexpr uint64_t kLow = 0x7f * kEachSlotByte;
    return ~(((differences & kLow) + kLow) | differences) & (0x80 * kEachSlotByte);
  }
  static size_t SlotOf(uint64_t matches) {
    return static_cast<size_t>(std::countr_zero(matches)) / 8;
  }

  static uint64_t BytesAt(unsigned log2) { return sizeof(Bucket) << log2; }
  static size_t CapacityAt(unsigned log2) { return size_t{5} << log2; }
  static void Place(Version version, PageEntry& entry);

  unsigned log2() const { return static_cast<unsigned>(version() & kLog2Mask); }
  void Rebuild(unsigned new_log2);

  alignas(64) std::atomic<Version> current_ = 0;  // alone in its line, which every hit reads
  alignas(64) size_t size_ = 0;
  std::array<Mapping, kMaxLog2 + 1> tables_;  // by log2; only the current one takes memory
};

}  // namespace datacache::internal
