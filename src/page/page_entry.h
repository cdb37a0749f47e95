#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/arithmetic.h"
#include "datacache/page_cache.h"

namespace datacache::internal {

class PageHeap;

// Keeps the scan path's keys apart from a host's.
enum class KeySpace : uint8_t { kHost, kScan };

// A page's place in the ring of those with the same names. It can leave without knowing the ring.
struct Membership {
  bool alone() const { return next == this; }

  Membership* prev = this;
  Membership* next = this;
};

// One allocation: [Membership, if it names a file or table] PageEntry, key, then either the bytes
// or a pointer to the value with its allocator or type. Only `stamp`, `references` and its filing
// change.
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

  // Each begins with one reference, and throws std::bad_alloc. The second takes over `value`.
  static PageEntry* New(PageHeap& heap, std::string_view key, Traits traits,
                        std::span<const std::byte> bytes);
  static PageEntry* New(PageHeap& heap, std::string_view key, Traits traits,
                        const PageValue& value);

  // Releases the value, and returns the allocation for the caller to free.
  [[nodiscard]] void* Destroy();

  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
  std::span<const std::byte> bytes() const;
  const void* ObjectOfType(const std::type_info& type) const;

  // The memory that it takes, with the allocator's overhead and its place in the order.
  uint64_t charge() const;

  Membership& membership() { return reinterpret_cast<Membership*>(this)[-1]; }
  static PageEntry& OfMember(Membership& member) {
    return *reinterpret_cast<PageEntry*>(&member + 1);
  }

  struct Filing {
    uint32_t epoch;
    uint32_t index;
  };
  union {
    Filing filed;             // while it is in a PageOrder
    PageEntry* next_dropped;  // once it has left the cache
  };

  uint64_t value_size : 56 = 0;
  uint64_t alignment_log2 : 8 = 0;
  std::atomic<uint32_t> references = 1;  // the cache's and counted handles', plus the two bits
  uint32_t hash = 0;
  std::atomic<uint32_t> stamp = 0;  // the epoch of its last use
  uint32_t key_size : 27 = 0;
  KeySpace space : 1 = KeySpace::kHost;
  Form form : 2 = Form::kCopied;
  bool high_priority : 1 = false;
  bool is_member : 1 = false;
};

void ReleaseValue(const PageValue& value);

}  // namespace datacache::internal
