#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/arithmetic.h"
#include "base/intrusive_list.h"
#include "datacache/page_cache.h"

namespace datacache::internal {

// Keeps the scan path's keys apart from a host's.
enum class KeySpace : uint8_t { kHost, kScan };

// A link in a ring. A node can leave its ring without knowing which it is in.
struct RingNode {
  bool alone() const { return next == this; }

  void Unlink() {
    prev->next = next;
    next->prev = prev;
  }

  void LinkBefore(RingNode& other) {
    prev = other.prev;
    next = &other;
    prev->next = this;
    other.prev = this;
  }

  // For a ring's head: moves all the other nodes, in order, to before `other`.
  void SpliceBefore(RingNode& other) {
    if (alone()) return;
    next->prev = other.prev;
    other.prev->next = next;
    prev->next = &other;
    other.prev = prev;
    prev = next = this;
  }

  RingNode* prev = this;
  RingNode* next = this;
};

struct PageGroup;
struct PageEntry;

// A page's place among those of its file.
struct Membership {
  RingNode ring;
  PageGroup* group = nullptr;
};

// One allocation: [Membership, if it names a file or table] PageEntry, key, then either the bytes
// or a pointer to the value with its allocator or type. Only `stamp`, `references` and the links
// change.
struct PageEntry : RingNode {
  static constexpr size_t kMaxKeyBytes = 64 * kMiB;
  static constexpr uint32_t kCachedBit = uint32_t{1} << 31;

  enum class Form : uint8_t { kCopied, kAllocated, kObject };

  struct Traits {
    KeySpace space = KeySpace::kHost;
    bool high_priority = false;
    bool is_member = false;
  };

  // Each begins with one reference, and throws std::bad_alloc. The second takes over `value`.
  static PageEntry* New(std::string_view key, Traits traits, std::span<const std::byte> bytes);
  static PageEntry* New(std::string_view key, Traits traits, const PageValue& value);
  static void Delete(PageEntry* entry);  // releases the value too

  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
  std::span<const std::byte> bytes() const;
  const void* ObjectOfType(const std::type_info& type) const;

  // The memory that it takes, with the allocator's own overhead.
  uint64_t charge() const;

  Membership& membership() { return reinterpret_cast<Membership*>(this)[-1]; }
  static PageEntry& OfMember(RingNode& ring) {
    return *reinterpret_cast<PageEntry*>(reinterpret_cast<Membership*>(&ring) + 1);
  }

  uint64_t value_size : 56 = 0;
  uint64_t alignment_log2 : 8 = 0;
  std::atomic<uint32_t> references = 1;  // the cache's and counted handles', plus kCachedBit
  uint32_t hash = 0;
  std::atomic<uint32_t> stamp = 0;  // the epoch of its last use
  uint32_t key_size : 27 = 0;
  KeySpace space : 1 = KeySpace::kHost;
  Form form : 2 = Form::kCopied;
  bool high_priority : 1 = false;
  bool is_member : 1 = false;
};

void ReleaseValue(const PageValue& value);

// What the C library's allocator really takes for a request.
constexpr uint64_t HeapBytes(uint64_t size) {
  return size >= 128 * kKiB ? RoundUp(size + 16, 4 * kKiB) : RoundUp(size + 8, 16);
}

}  // namespace datacache::internal
