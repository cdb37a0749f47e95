#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/arithmetic.h"
#include "datacache/page_cache.h"

namespace datacache::internal {

class Heap;

// Keeps the scan path's keys apart from a host's.
enum class KeySpace : uint8_t { kHost, kScan };

// Links a page into the ring of pages that have the same labels. A page can leave its ring without
// knowing which ring that is.
struct Membership {
  bool alone() const { return next == this; }

  Membership* prev = this;
  Membership* next = this;
};

// The header of a page. One allocation holds, in this order:
// - a Membership, if the page names a file or a table;
// - the PageEntry;
// - the key;
// - the bytes, or else a pointer to the value together with its allocator or type.
//
// Once the page is cached, only `stamp`, `references`, its position and its Membership change.
struct PageEntry {
  static constexpr size_t kMaxKeyBytes = 64 * kMiB;
  static constexpr uint32_t kCachedBit = uint32_t{1} << 31;
  static constexpr uint32_t kParkedBit = uint32_t{1} << 30;  // see page_store.h

  enum class Form : uint8_t { kCopied, kAllocated, kObject };

  struct Traits {
    KeySpace space = KeySpace::kHost;
    bool high_priority = false;
    bool is_member = false;
  };

  // A new entry has one reference. The first form copies `bytes`, and the second takes over
  // `value`. Both throw std::bad_alloc.
  static PageEntry* New(Heap& heap, std::string_view key, Traits traits,
                        std::span<const std::byte> bytes);
  static PageEntry* New(Heap& heap, std::string_view key, Traits traits, const PageValue& value);

  // Releases the value, and returns the allocation for the caller to free.
  [[nodiscard]] void* Destroy();

  uint32_t reference_count() const { return references & ~(kCachedBit | kParkedBit); }
  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
  std::span<const std::byte> bytes() const;
  const void* ObjectOfType(const std::type_info& type) const;

  // The bytes that count against the budget, including the allocator's overhead and the entry's
  // place in a PageOrder.
  uint64_t charge() const;

  Membership& membership() { return reinterpret_cast<Membership*>(this)[-1]; }
  static PageEntry& OfMember(Membership& member) {
    return *reinterpret_cast<PageEntry*>(&member + 1);
  }

  struct Position {
    uint32_t tick;
    uint32_t index;
  };
  union {
    Position position;        // while it is in a PageOrder
    PageEntry* next_dropped;  // once it has left the cache
  };

  uint64_t value_size : 56 = 0;
  uint64_t alignment_log2 : 8 = 0;
  // The number of counted references, including the cache's own, plus kCachedBit and kParkedBit.
  std::atomic<uint32_t> references = 1;
  uint32_t hash = 0;
  std::atomic<uint32_t> stamp = 0;  // the tick of its last use
  uint32_t key_size : 27 = 0;
  KeySpace space : 1 = KeySpace::kHost;
  Form form : 2 = Form::kCopied;
  bool high_priority : 1 = false;
  bool is_member : 1 = false;
};

void ReleaseValue(const PageValue& value);

}  // namespace datacache::internal
