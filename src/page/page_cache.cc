// The public classes of the PageCache. The two functions that a hit runs are in page_index.cc.
#include "datacache/page_cache.h"

#include <bit>
#include <cstring>
#include <new>

#include "base/access.h"
#include "base/hash.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "model/file_version.h"
#include "page/page_store.h"

namespace datacache {

using internal::Invalidation;
using internal::KeySpace;

PageKey::PageKey(const FileId& file, uint64_t offset) {
  std::array<uint64_t, 2> digest = internal::DigestOf(file);
  if (!internal::HasVersion(file)) digest[0] = internal::RandomNonZero();
  bytes_ = std::bit_cast<decltype(bytes_)>(std::array{digest[0], digest[1], offset});
}

PageKey PageKey::WithOffset(uint64_t offset) const {
  PageKey key = *this;
  std::memcpy(&key.bytes_[key.bytes_.size() - sizeof(offset)], &offset, sizeof(offset));
  return key;
}

Result<Page> Page::Allocate(std::pmr::memory_resource& allocator, size_t size_bytes,
                            size_t alignment) {
  constexpr size_t kMaxAlignment = internal::kGiB;
  constexpr uint64_t kMaxSizeBytes = uint64_t{1} << 47;
  if (!std::has_single_bit(alignment) || alignment > kMaxAlignment) {
    return internal::InvalidArgument("alignment is ", alignment,
                                     "; it must be a power of two, up to 1 GiB");
  }
  try {
    if (size_bytes > kMaxSizeBytes) throw std::bad_alloc();
    return Page({.data = allocator.allocate(size_bytes, alignment),
                 .size_bytes = size_bytes,
                 .allocator = &allocator,
                 .alignment = alignment});
  } catch (const std::bad_alloc&) {
    return Status(StatusCode::kNoSpace,
                  internal::Concat("cannot allocate a page of ", size_bytes, " bytes"));
  }
}

Page::~Page() { internal::ReleaseValue(value_); }

std::span<std::byte> Page::bytes() {
  if (value_.type != nullptr) return {};
  return {static_cast<std::byte*>(const_cast<void*>(value_.data)), value_.size_bytes};
}

std::span<const std::byte> PageHandle::bytes() const {
  return entry_ != nullptr ? entry_->bytes() : std::span<const std::byte>();
}

const void* PageHandle::ObjectOfType(const std::type_info& type) const {
  return entry_ != nullptr ? entry_->ObjectOfType(type) : nullptr;
}

bool PageHandle::cached() const {
  return entry_ != nullptr && (entry_->references & internal::PageEntry::kCachedBit) != 0;
}

Result<std::unique_ptr<PageCache>> PageCache::Open(PageCacheOptions options) {
  Result<std::shared_ptr<internal::PageStore>> store =
      internal::PageStore::Open(std::move(options));
  RETURN_IF_ERROR(store);
  return internal::Access::MakeUnique<PageCache>(*std::move(store));
}

PageCache::PageCache(std::shared_ptr<internal::PageStore> impl) : impl_(std::move(impl)) {}

PageCache::~PageCache() {
  if (impl_->InForkedChild()) internal::Abandon(impl_);
}

Result<Page> PageCache::Allocate(size_t size_bytes, size_t alignment) {
  return Page::Allocate(impl_->heap(), size_bytes, alignment);
}

PageHandle PageCache::Insert(std::string_view key, std::span<const std::byte> bytes,
                             const PageOptions& options) {
  impl_->CatchUp();
  return impl_->Insert(KeySpace::kHost, key, bytes, options);
}

PageHandle PageCache::Insert(std::string_view key, Page page, const PageOptions& options) {
  impl_->CatchUp();
  return impl_->Insert(key, std::move(page), options);
}

Result<PageHandle> PageCache::GetOrLoad(std::string_view key,
                                        const std::function<Result<Page>()>& load,
                                        const CallContext& context, const PageOptions& options) {
  impl_->CatchUp();
  if (PageHandle hit = impl_->Lookup(KeySpace::kHost, key)) return hit;
  return impl_->loader().Run(key, load, context, options, /*may_share=*/!impl_->InForkedChild());
}

bool PageCache::Erase(std::string_view key) { return impl_->Erase(key); }

void PageCache::Invalidate(std::string_view file_name) {
  impl_->Invalidate(Invalidation::File(file_name));
}

void PageCache::InvalidateTable(std::string_view table) {
  impl_->Invalidate(Invalidation::Table(table));
}

void PageCache::InvalidatePartition(std::string_view table, std::string_view partition) {
  impl_->Invalidate(Invalidation::Partition(table, partition));
}

void PageCache::Clear() { impl_->Invalidate(Invalidation::Everything()); }

void PageCache::SetCapacity(uint64_t capacity_bytes) { impl_->SetCapacity(capacity_bytes); }

uint64_t PageCache::Shrink(uint64_t bytes) { return impl_->Shrink(bytes); }

PageCacheStats PageCache::stats() const { return impl_->stats(); }

}  // namespace datacache
