#include "page/page_entry.h"

#include <algorithm>
#include <bit>
#include <new>

#include "base/os/heap.h"
#include "page/page_order.h"

namespace datacache::internal {
namespace {

static_assert(sizeof(PageEntry) == 32);

// Points to a value that lies outside the entry's allocation.
struct Outside {
  const void* data;
  const void* allocator_or_type;
};

size_t PrefixBytes(bool is_member) { return is_member ? sizeof(Membership) : 0; }

// Returns the value's offset from the start of the allocation.
size_t ValueOffset(size_t key_size, bool is_member, bool copied) {
  return RoundUp(PrefixBytes(is_member) + sizeof(PageEntry) + key_size,
                 copied ? 16 : alignof(Outside));
}

std::byte* StartOf(const PageEntry& entry) {
  return reinterpret_cast<std::byte*>(const_cast<PageEntry*>(&entry)) -
         PrefixBytes(entry.is_member);
}

std::byte* ValuePlace(const PageEntry& entry) {
  return StartOf(entry) +
         ValueOffset(entry.key_size, entry.is_member, entry.form == PageEntry::Form::kCopied);
}

const Outside& OutsideOf(const PageEntry& entry) {
  return *reinterpret_cast<const Outside*>(ValuePlace(entry));
}

size_t AllocationBytes(size_t key_size, bool is_member, PageEntry::Form form, size_t value_size) {
  const bool copied = form == PageEntry::Form::kCopied;
  return ValueOffset(key_size, is_member, copied) + (copied ? value_size : sizeof(Outside));
}

PageEntry* Allocate(Heap& heap, std::string_view key, PageEntry::Traits traits,
                    PageEntry::Form form, size_t value_size) {
  constexpr uint64_t kMaxValueSize = (uint64_t{1} << 56) - 1;  // more than any budget can hold
  auto* const start = static_cast<std::byte*>(
      heap.Allocate(AllocationBytes(key.size(), traits.is_member, form, value_size)));
  if (traits.is_member) new (start) Membership();
  auto* const entry = new (start + PrefixBytes(traits.is_member)) PageEntry();
  entry->value_size = std::min<uint64_t>(value_size, kMaxValueSize) & kMaxValueSize;
  entry->key_size = key.size() & (2 * PageEntry::kMaxKeyBytes - 1);
  entry->space = traits.space;
  entry->form = form;
  entry->high_priority = traits.high_priority;
  entry->is_member = traits.is_member;
  std::copy(key.begin(), key.end(), reinterpret_cast<char*>(entry + 1));
  return entry;
}

}  // namespace

PageEntry* PageEntry::New(Heap& heap, std::string_view key, Traits traits,
                          std::span<const std::byte> bytes) {
  PageEntry* const entry = Allocate(heap, key, traits, Form::kCopied, bytes.size());
  std::copy(bytes.begin(), bytes.end(), ValuePlace(*entry));
  return entry;
}

PageEntry* PageEntry::New(Heap& heap, std::string_view key, Traits traits, const PageValue& value) {
  const bool is_object = value.type != nullptr;
  PageEntry* const entry =
      Allocate(heap, key, traits, is_object ? Form::kObject : Form::kAllocated, value.size_bytes);
  entry->alignment_log2 = static_cast<uint8_t>(std::countr_zero(value.alignment));
  new (ValuePlace(*entry))
      Outside{value.data, is_object ? static_cast<const void*>(value.type) : value.allocator};
  return entry;
}

void* PageEntry::Destroy() {
  if (form != Form::kCopied) {
    const Outside& outside = OutsideOf(*this);
    PageValue value{
        .data = outside.data, .size_bytes = value_size, .alignment = size_t{1} << alignment_log2};
    if (form == Form::kObject) {
      value.type = static_cast<const ObjectType*>(outside.allocator_or_type);
    } else {
      value.allocator =
          static_cast<std::pmr::memory_resource*>(const_cast<void*>(outside.allocator_or_type));
    }
    ReleaseValue(value);
  }
  return StartOf(*this);
}

std::span<const std::byte> PageEntry::bytes() const {
  if (form == Form::kCopied) return {ValuePlace(*this), value_size};
  if (form == Form::kObject) return {};
  return {static_cast<const std::byte*>(OutsideOf(*this).data), value_size};
}

const void* PageEntry::ObjectOfType(const std::type_info& type) const {
  if (form != Form::kObject) return nullptr;
  const Outside& outside = OutsideOf(*this);
  return *static_cast<const ObjectType*>(outside.allocator_or_type)->info == type ? outside.data
                                                                                  : nullptr;
}

uint64_t PageEntry::charge() const {
  const uint64_t own = PageOrder::kBytesPerEntry +
                       Heap::BytesFor(AllocationBytes(key_size, is_member, form, value_size));
  if (form == Form::kCopied) return own;
  if (form == Form::kObject) return own + value_size;
  // The gap before an aligned page is charged too. It is free, but little else fits there, and it
  // stays resident where it shares an OS page with memory in use.
  const uint64_t alignment = uint64_t{1} << alignment_log2;
  if (alignment <= 64) return own + Heap::BytesFor(value_size + SaturatingSub(alignment, 16));
  return own + RoundUp(Heap::BytesFor(value_size), std::min(alignment, 4 * kKiB));
}

void ReleaseValue(const PageValue& value) {
  if (value.data == nullptr) return;
  if (value.type != nullptr) {
    value.type->destroy(value.data);
  } else {
    value.allocator->deallocate(const_cast<void*>(value.data), value.size_bytes, value.alignment);
  }
}

}  // namespace datacache::internal
