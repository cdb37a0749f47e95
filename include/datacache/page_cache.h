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
struct HazardSlot;
class PageIndex;
class PageReclaimer;
class PageStore;

struct ObjectType {
  const std::type_info* info;
  void (*destroy)(const void*);
};

struct PageValue {
  const void* data = nullptr;
  size_t size_bytes = 0;
  const ObjectType* type = nullptr;                // set if the value is an object
  std::pmr::memory_resource* allocator = nullptr;  // set if the value is bytes
  size_t alignment = 1;
};
}  // namespace internal

// A key for the page at an offset in one version of a file. Making one does not allocate. It holds
// a 128-bit digest of the FileId, so if an adversary can choose file names, put the FileId itself
// in your key instead.
//
// If the file has no version, each PageKey that is constructed is unique. Its pages then hit only
// through that key and the keys made from it by WithOffset.
class PageKey {
 public:
  PageKey(const FileId& file, uint64_t offset);
  PageKey WithOffset(uint64_t offset) const;  // the same file, without hashing it again

  // NOLINTNEXTLINE(google-explicit-constructor): valid while this key is
  operator std::string_view() const { return {bytes_.data(), bytes_.size()}; }

 private:
  std::array<char, 24> bytes_;
};

// A value that the cache takes over without a copy. It is move-only, and for one thread at a time.
// The value is released exactly once, by the last thread that holds it, and never under a lock of
// the cache.
class Page {
 public:
  // Like PageCache::Allocate, but takes the memory from the host's own allocator. The allocator
  // must be thread-safe, and must outlive the page.
  static Result<Page> Allocate(std::pmr::memory_resource& allocator, size_t size_bytes,
                               size_t alignment = 64);

  // Wraps an object, such as a parsed footer. It counts as `charge_bytes` against the budget.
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

// Pins a page: the page stays usable for as long as the handle lasts, even if the cache refused it
// or drops it later. A handle is move-only, may move between threads, and may be read by several
// threads at once. It must not outlive its cache.
class PageHandle {
 public:
  PageHandle() = default;
  PageHandle(PageHandle&& other) noexcept
      : entry_(std::exchange(other.entry_, nullptr)),
        pin_(other.pin_),
        reclaimer_(other.reclaimer_) {}
  PageHandle& operator=(PageHandle&& other) noexcept {
    PageHandle taken(std::move(other));
    std::swap(entry_, taken.entry_);
    std::swap(pin_, taken.pin_);
    std::swap(reclaimer_, taken.reclaimer_);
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
  friend class internal::PageIndex;
  friend class internal::PageReclaimer;
  PageHandle(internal::PageEntry* entry, internal::HazardSlot* pin,
             internal::PageReclaimer* reclaimer)
      : entry_(entry), pin_(pin), reclaimer_(reclaimer) {}
  void Release() noexcept;
  const void* ObjectOfType(const std::type_info& type) const;

  internal::PageEntry* entry_ = nullptr;
  internal::HazardSlot* pin_ = nullptr;
  internal::PageReclaimer* reclaimer_ = nullptr;
};

enum class PagePriority { kNormal, kHigh };  // see PageCacheOptions::high_priority_percent

// What happens to a new page that does not fit, because it is too large or because pinned pages
// leave no room.
enum class WhenFull {
  kReturnUncached,
  kFail,  // the page is released; Insert returns an empty handle, and GetOrLoad kNoSpace
};

// The first three fields label the page: invalidating that file, table or partition drops it. The
// texts are copied, so they need only last for the call.
struct PageOptions {
  std::string_view file_name{};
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
  LatencyHistogram load_latency{};  // how long GetOrLoad's loaders took
};

// Keeps pages and objects in memory under one byte budget, and evicts the least recently used
// first. docs/page-cache.md lists the memory that the budget leaves out. A key is any bytes, up to
// 64 MiB, and is compared in full.
//
// Thread-safe. A hit takes no lock, and only GetOrLoad waits for another caller's work. Any call,
// and the destruction of any handle, may destroy pages and call the memory_tracker on the calling
// thread.
class PageCache {
 public:
  static Result<std::unique_ptr<PageCache>> Open(PageCacheOptions options = {});
  ~PageCache();  // destroy its handles, and the pages from Allocate, first
  PageCache(const PageCache&) = delete;
  PageCache& operator=(const PageCache&) = delete;

  PageHandle Lookup(std::string_view key);  // empty on a miss

  // Returns uninitialized bytes, to be filled and then inserted without a copy. `alignment` must be
  // a power of two. The page must not outlive this cache. It counts against the budget only once it
  // is inserted.
  Result<Page> Allocate(size_t size_bytes, size_t alignment = 64);

  // Stores a copy of `bytes`, or takes over `page`. The key's old page is dropped even if the new
  // page is refused. A null object or a moved-from Page is always refused.
  PageHandle Insert(std::string_view key, std::span<const std::byte> bytes,
                    const PageOptions& options = {});
  PageHandle Insert(std::string_view key, Page page, const PageOptions& options = {});

  // Returns the cached page, or calls `load` on this thread and stores its page. Concurrent callers
  // share one load. If `load` fails or throws, only its own caller sees that, and a waiter then
  // runs its own `load`. If the page is erased or invalidated during the load, it is returned but
  // not stored. `load` must not ask for the same key.
  Result<PageHandle> GetOrLoad(std::string_view key, const std::function<Result<Page>()>& load,
                               const CallContext& context = {}, const PageOptions& options = {});

  bool Erase(std::string_view key);  // returns whether the key had a page
  // These drop pages by the labels in their PageOptions, whatever their keys. An empty partition
  // stands for all of the table's partitions.
  void Invalidate(std::string_view file_name);
  void InvalidateTable(std::string_view table);
  void InvalidatePartition(std::string_view table, std::string_view partition);
  void Clear();

  // Sets a new budget and evicts down to it. If the pinned pages alone exceed it, they are dropped
  // too, and stay usable through their handles.
  void SetCapacity(uint64_t capacity_bytes);

  // Evicts unpinned pages until `bytes` are freed or none is left. Returns the bytes that it freed.
  uint64_t Shrink(uint64_t bytes);

  PageCacheStats stats() const;

 private:
  friend struct internal::Access;
  explicit PageCache(std::shared_ptr<internal::PageStore> impl);
  std::shared_ptr<internal::PageStore> impl_;
};

}  // namespace datacache
