#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <memory_resource>
#include <span>
#include <string_view>
#include <typeinfo>
#include <utility>

#include "datacache/call_context.h"
#include "datacache/file_id.h"
#include "datacache/latency.h"
#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache {
namespace internal {
struct Access;
struct PageEntry;
struct PinSlot;
class PageStore;

struct ObjectType {
  const std::type_info* info;
  void (*destroy)(const void*);
};

struct PageValue {
  const void* data = nullptr;
  size_t size_bytes = 0;
  const ObjectType* type = nullptr;                // of an object
  std::pmr::memory_resource* allocator = nullptr;  // of bytes
  size_t alignment = 1;
};
}  // namespace internal

// A key for the page at an offset of one version of a file, made without allocating. It holds a
// 128-bit digest of the FileId; for names chosen by an adversary, put the FileId itself in the key.
// For a file with no version each key is unique, so only it and those made from it can hit.
class PageKey {
 public:
  PageKey(const FileId& file, uint64_t offset);
  PageKey WithOffset(uint64_t offset) const;  // the same file, without hashing it again

  // NOLINTNEXTLINE(google-explicit-constructor): valid while this key is
  operator std::string_view() const { return {bytes_.data(), bytes_.size()}; }

 private:
  std::array<char, 24> bytes_;
};

// A value that the cache takes over without a copy. Move-only, and for one thread at a time. It is
// released exactly once, on whichever thread lets go of it last, and never under a lock.
class Page {
 public:
  // Like PageCache::Allocate, from the host's own allocator. That must be thread-safe, and outlive
  // the page.
  static Result<Page> Allocate(std::pmr::memory_resource& allocator, size_t size_bytes,
                               size_t alignment = 64);

  // An object, such as a parsed footer, that counts as `charge_bytes` of the budget.
  template <typename T>
  static Page Object(std::unique_ptr<T> object, size_t charge_bytes) {
    static constexpr internal::ObjectType kType{
        &typeid(T), [](const void* held) { delete static_cast<const T*>(held); }};
    return Page({.data = object.release(), .size_bytes = charge_bytes, .type = &kType});
  }

  Page(Page&& other) noexcept : value_(std::exchange(other.value_, {})) {}
  Page& operator=(Page&& other) noexcept {
    Page taken(std::move(other));
    std::swap(value_, taken.value_);
    return *this;
  }
  ~Page();

  std::span<std::byte> bytes();  // empty for an object

 private:
  friend class internal::PageStore;
  explicit Page(internal::PageValue value) : value_(value) {}

  internal::PageValue value_;
};

// Pins a page, which stays usable when the cache refused it or later drops it. Move-only, also
// between threads, and several may read through it at once. It must not outlive its cache.
class PageHandle {
 public:
  PageHandle() = default;
  PageHandle(PageHandle&& other) noexcept
      : entry_(std::exchange(other.entry_, nullptr)), pin_(other.pin_), store_(other.store_) {}
  PageHandle& operator=(PageHandle&& other) noexcept {
    PageHandle taken(std::move(other));
    std::swap(entry_, taken.entry_);
    std::swap(pin_, taken.pin_);
    std::swap(store_, taken.store_);
    return *this;
  }
  ~PageHandle() {
    if (entry_ != nullptr) Release();
  }

  explicit operator bool() const { return entry_ != nullptr; }

  // Empty for an empty handle or an object. Bytes that Insert copied are aligned to 16.
  std::span<const std::byte> bytes() const;

  // Null unless the page is an object of exactly this type.
  template <typename T>
  const T* object() const {
    return static_cast<const T*>(ObjectOfType(typeid(T)));
  }

  bool cached() const;  // false once the page is dropped, or if it was refused

 private:
  friend class internal::PageStore;
  PageHandle(internal::PageEntry* entry, internal::PinSlot* pin, internal::PageStore* store)
      : entry_(entry), pin_(pin), store_(store) {}
  void Release() noexcept;
  const void* ObjectOfType(const std::type_info& type) const;

  internal::PageEntry* entry_ = nullptr;
  internal::PinSlot* pin_ = nullptr;
  internal::PageStore* store_ = nullptr;
};

enum class PagePriority { kNormal, kHigh };  // see PageCacheOptions::high_priority_percent

// What happens to a page when pinned pages, or its own size, leave no room for it.
enum class WhenFull {
  kReturnUncached,
  kFail,  // it is released: Insert gives an empty handle, and GetOrLoad kNoSpace
};

// The texts are copied, and need only last for the call.
struct PageOptions {
  std::string_view file_name{};  // the page goes when this file, table or partition is invalidated
  std::string_view table{};
  std::string_view partition{};
  PagePriority priority = PagePriority::kNormal;
  WhenFull when_full = WhenFull::kReturnUncached;
};

struct PageCacheStats {
  uint64_t capacity_bytes = 0;
  uint64_t used_bytes = 0;      // cached pages, their keys and our overhead
  uint64_t detached_bytes = 0;  // pages that were dropped or refused, and that a host still holds
  uint64_t page_count = 0;
  uint64_t hit_count = 0;
  uint64_t miss_count = 0;
  uint64_t insert_count = 0;
  uint64_t evicted_count = 0;
  uint64_t refused_count = 0;
  LatencyHistogram load_latency{};  // of GetOrLoad's loaders
};

// Pages and objects in memory under one hard byte budget, evicted least recently used first. Keys
// are any bytes, up to 64 MiB, compared in full. Thread-safe. A hit takes no lock, and only
// GetOrLoad blocks. Any call, and the end of any handle, may destroy pages and call the
// memory_tracker on the calling thread.
class PageCache {
 public:
  static Result<std::unique_ptr<PageCache>> Open(PageCacheOptions options = {});
  ~PageCache();  // its handles, and the pages from Allocate, must be gone
  PageCache(const PageCache&) = delete;
  PageCache& operator=(const PageCache&) = delete;

  PageHandle Lookup(std::string_view key);  // empty on a miss

  // Uninitialized bytes to decompress into and then insert. `alignment` is a power of two. The page
  // must not outlive this cache, and counts against the budget once it is inserted.
  Result<Page> Allocate(size_t size_bytes, size_t alignment = 64);

  // Stores a copy of `bytes`, or takes over `page`. The key's old page goes even if the new one is
  // refused, as a null object or a moved-from Page always is.
  PageHandle Insert(std::string_view key, std::span<const std::byte> bytes,
                    const PageOptions& options = {});
  PageHandle Insert(std::string_view key, Page page, const PageOptions& options = {});

  // Returns the cached page, or calls `load` on this thread and stores its page. Concurrent callers
  // share one load. Its error or exception goes to its own caller alone, and a waiter takes over.
  // A load that an invalidation overtakes is not stored. `load` must not ask for the same key.
  Result<PageHandle> GetOrLoad(std::string_view key, const std::function<Result<Page>()>& load,
                               const CallContext& context = {}, const PageOptions& options = {});

  bool Erase(std::string_view key);  // says whether it was there
  // These go by the labels in PageOptions, not by the key.
  void Invalidate(std::string_view file_name);
  void InvalidateTable(std::string_view table);
  void InvalidatePartition(std::string_view table, std::string_view partition);  // empty: all
  void Clear();

  // Evicts down to a new budget. Pinned pages that do not fit are dropped, and stay usable.
  void SetCapacity(uint64_t capacity_bytes);

  // Evicts unpinned pages until `bytes` are freed or none is left, and returns what it freed.
  uint64_t Shrink(uint64_t bytes);

  PageCacheStats stats() const;

 private:
  friend struct internal::Access;
  explicit PageCache(std::shared_ptr<internal::PageStore> impl);
  std::shared_ptr<internal::PageStore> impl_;
};

}  // namespace datacache
