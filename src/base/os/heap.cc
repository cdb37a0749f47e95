#include "base/os/heap.h"

#include <sys/mman.h>

#include <bit>
#include <cassert>
#include <new>
#include <utility>

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size)
#define ASAN_UNPOISON_MEMORY_REGION(address, size)
#endif

// NOLINTBEGIN(performance-no-int-to-ptr): an allocator computes addresses
namespace datacache::internal {
namespace {

constexpr size_t kWordBytes = 8;
constexpr size_t kMinChunkBytes = 32;
constexpr size_t kBitmapBytes = 2 * kKiB;  // at the start of each region: a bit for each OS page

constexpr uint64_t kRetainedBytes = 256 * kKiB;
// A heap begins with this much in small pages, so that a tiny heap does not take a huge page.
constexpr uint64_t kSmallPagesBytes = 4 * kMiB;

uintptr_t AddressOf(const void* pointer) { return reinterpret_cast<uintptr_t>(pointer); }

// Under AddressSanitizer a freed allocation is poisoned, except where a free chunk keeps its links
// and its size.
void Unpoison([[maybe_unused]] uintptr_t address, [[maybe_unused]] size_t size) {
  ASAN_UNPOISON_MEMORY_REGION(reinterpret_cast<void*>(address), size);
}

// Gives an allocation a mapping of its own. The two words before the data hold the mapping's start
// and size.
void* MapAlone(size_t size, size_t alignment, uint64_t flag) {
  const size_t total = RoundUp(size + alignment, 16) + 2 * kWordBytes;
  void* const start =
      mmap(nullptr, total, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc();
  auto* const data =
      reinterpret_cast<uint64_t*>(RoundUp(AddressOf(start) + 2 * kWordBytes, alignment));
  data[-2] = AddressOf(start);
  data[-1] = total | flag;
  return data;
}

// Call it before a region gets a hole, which the kernel would fill again to form a huge page. The
// word after the region's bitmap says whether it has been done.
void StopHugePages(uintptr_t region, size_t region_bytes) {
  if (std::exchange(*reinterpret_cast<uint64_t*>(region + kBitmapBytes), 1) == 0)
    madvise(reinterpret_cast<void*>(region), region_bytes, MADV_NOHUGEPAGE);
}

}  // namespace

Heap::~Heap() {
  for (const Mapping& region : regions_) Unpoison(AddressOf(region.bytes().data()), kRegionBytes);
}

void* Heap::Allocate(size_t size, size_t alignment) {
  alignment = std::max<size_t>(alignment, 16);
  if (size > kMaxPooledBytes || alignment > kMaxPooledBytes || fork_guard_.InChild()) {
    if (size > SIZE_MAX / 2) throw std::bad_alloc();
    return MapAlone(size, alignment, Chunk::kMapped);
  }
  size_t needed = BytesFor(size);
  const MutexLock lock(mutex_);
  Chunk* chunk = &TakeFit(alignment == 16 ? needed : needed + alignment + kMinChunkBytes);
  const uintptr_t first_touched = AddressOf(chunk);
  const bool was_resident = (chunk->word & Chunk::kPurgeable) != 0;
  size_t available = chunk->size();

  uint64_t flags = 0;
  if ((AddressOf(chunk) + kWordBytes) % alignment != 0) {
    const size_t gap = RoundUp(AddressOf(chunk) + kWordBytes + kMinChunkBytes, alignment) -
                       kWordBytes - AddressOf(chunk);
    Unpoison(AddressOf(chunk) + gap, kWordBytes);
    AddFree(*chunk, gap, true);
    chunk = &chunk->At(gap);
    available -= gap;
    flags = Chunk::kAfterFree;
  }
  if (available - needed >= kMinChunkBytes) {
    AddFree(chunk->At(needed), available - needed, was_resident);
  } else {
    needed = available;
    chunk->At(needed).word &= ~Chunk::kAfterFree;
  }
  Unpoison(AddressOf(chunk), needed);
  chunk->word = needed | flags;
  live_bytes_ += needed;
  SetResident(first_touched, AddressOf(chunk) + std::min(available, needed + sizeof(Chunk)), true);
  PurgeExcess();
  return &chunk->links;
}

void Heap::Free(std::span<void* const> allocations) {
  if (allocations.empty() || fork_guard_.InChild()) return;
  MutexLock lock(mutex_);
  for (void* const data : allocations) {
    const uint64_t* const words = static_cast<uint64_t*>(data);
    auto& chunk = *reinterpret_cast<Chunk*>(AddressOf(data) - kWordBytes);
    if ((chunk.word & Chunk::kMapped) == 0) {
      Release(chunk);
      PurgeExcess();
    } else {
      lock.unlock();
      munmap(reinterpret_cast<void*>(words[-2]), chunk.size());
      lock.lock();
    }
  }
}

// Each power of two is cut into 32 bins; below 512 bytes each size has its own.
size_t Heap::BinOf(size_t size) {
  if (size < 16 * kBinsPerLevel) return size / 16;
  const auto shift = static_cast<size_t>(std::bit_width(size)) - 6;
  return (shift - 4) * kBinsPerLevel + (size >> shift);
}

Heap::Chunk& Heap::TakeFit(size_t size) {
  const size_t own = BinOf(size);
  Chunk* chunk = bins_[own].front();
  while (chunk == nullptr || chunk->size() < size) {
    // Every chunk of a later bin is large enough.
    size_t level = own / kBinsPerLevel;
    uint32_t bins = used_bins_[level] & (~uint32_t{1} << own % kBinsPerLevel);
    while (bins == 0 && ++level < kLevelCount) bins = used_bins_[level];
    if (bins == 0) {
      AddRegion();
    } else {
      chunk = bins_[level * kBinsPerLevel + static_cast<size_t>(std::countr_zero(bins))].front();
    }
  }
  RemoveFree(*chunk);
  return *chunk;
}

// A region is aligned to its size, so a chunk's address leads to the region's bitmap. A region ends
// with a word of zeros, which looks like a chunk in use and so stops merging.
void Heap::AddRegion() {
  const std::span<std::byte> mapped = regions_.emplace_back(kRegionBytes, kRegionBytes).bytes();
  const size_t small_bytes = regions_.size() == 1 ? kSmallPagesBytes : 0;
  madvise(mapped.data(), small_bytes, MADV_NOHUGEPAGE);
  madvise(&mapped[small_bytes], mapped.size() - small_bytes, MADV_HUGEPAGE);
  const uintptr_t start = AddressOf(mapped.data());
  AddFree(*reinterpret_cast<Chunk*>(start + kBitmapBytes + kWordBytes),
          kRegionBytes - kBitmapBytes - 2 * kWordBytes, false);
}

void Heap::AddFree(Chunk& chunk, size_t size, bool may_be_resident) {
  Unpoison(AddressOf(&chunk), std::min(size, sizeof(Chunk)));
  Unpoison(AddressOf(&chunk) + size - kWordBytes, kWordBytes);
  const bool purgeable = may_be_resident && size >= kPageBytes + sizeof(Chunk) + kWordBytes;
  chunk.word = size | Chunk::kFree | (purgeable ? Chunk::kPurgeable : 0);
  chunk.At(size - kWordBytes).word = size;
  chunk.At(size).word |= Chunk::kAfterFree;
  const size_t bin = BinOf(size);
  bins_[bin].PushFront(&chunk);
  used_bins_[bin / kBinsPerLevel] |= uint32_t{1} << bin % kBinsPerLevel;
  if (purgeable) purgeable_.PushBack(&chunk);
}

void Heap::RemoveFree(Chunk& chunk) {
  assert((chunk.word & Chunk::kFree) != 0);
  const size_t bin = BinOf(chunk.size());
  bins_[bin].Remove(&chunk);
  if (bins_[bin].empty()) used_bins_[bin / kBinsPerLevel] &= ~(uint32_t{1} << bin % kBinsPerLevel);
  if ((chunk.word & Chunk::kPurgeable) != 0) purgeable_.Remove(&chunk);
}

void Heap::Release(Chunk& chunk) {
  Chunk* first = &chunk;
  size_t size = chunk.size();
  assert((chunk.word & Chunk::kFree) == 0 && live_bytes_ >= size);
  live_bytes_ -= size;
  ASAN_POISON_MEMORY_REGION(&chunk.links, size - kWordBytes);
  if (Chunk& next = chunk.At(size); (next.word & Chunk::kFree) != 0) {
    RemoveFree(next);
    size += next.size();
  }
  if ((chunk.word & Chunk::kAfterFree) != 0) {
    first = &chunk.Before(chunk.Before(kWordBytes).word);
    RemoveFree(*first);
    size += first->size();
  }
  AddFree(*first, size, true);
}

// Marks the OS pages that the range touches as resident or not.
void Heap::SetResident(uintptr_t begin, uintptr_t end, bool resident) {
  const uintptr_t region = RoundDown(begin, kRegionBytes);
  auto* const bitmap = reinterpret_cast<uint64_t*>(region);
  const size_t end_page = CeilDiv(end - region, kPageBytes);
  for (size_t page = (begin - region) / kPageBytes; page < end_page;) {
    const size_t count = std::min(64 - page % 64, end_page - page);
    uint64_t& word = bitmap[page / 64];
    const uint64_t changing =
        (~uint64_t{0} >> (64 - count)) << page % 64 & (resident ? ~word : word);
    if (changing != 0) {
      word ^= changing;
      const uint64_t bytes = static_cast<uint64_t>(std::popcount(changing)) * kPageBytes;
      resident_bytes_ = resident ? resident_bytes_ + bytes : resident_bytes_ - bytes;
    }
    page += count;
  }
}

void Heap::PurgeExcess() {
  const uint64_t allowed_bytes = live_bytes_ + live_bytes_ / retained_share_ + kRetainedBytes;
  while (resident_bytes_ > allowed_bytes && !purgeable_.empty()) {
    Chunk& chunk = *purgeable_.front();
    purgeable_.Remove(&chunk);
    chunk.word &= ~Chunk::kPurgeable;
    const uintptr_t begin = RoundUp(AddressOf(&chunk + 1), kPageBytes);
    const uintptr_t end = RoundDown(AddressOf(&chunk) + chunk.size() - kWordBytes, kPageBytes);
    if (begin >= end) continue;
    StopHugePages(RoundDown(begin, kRegionBytes), kRegionBytes);
    DiscardPages({reinterpret_cast<std::byte*>(begin), end - begin});
    SetResident(begin, end, false);
  }
  stranded_bytes_.store(SaturatingSub(resident_bytes_, allowed_bytes), std::memory_order_relaxed);
}

}  // namespace datacache::internal
// NOLINTEND(performance-no-int-to-ptr)
