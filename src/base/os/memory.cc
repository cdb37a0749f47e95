#include "base/os/memory.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <new>

#include "base/arithmetic.h"

namespace datacache::internal {

// Aligned by hand, because glibc reuses freed plain allocations far better than aligned ones.
AlignedBuffer::AlignedBuffer(size_t size_bytes)
    : allocation_(new std::byte[size_bytes + kIoAlignment]) {
  const auto address = reinterpret_cast<uintptr_t>(allocation_.get());
  bytes_ = {allocation_.get() + (RoundUp(address, kIoAlignment) - address), size_bytes};
}

Mapping::Mapping(size_t size_bytes) {
  void* const data = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (data == MAP_FAILED) throw std::bad_alloc();
  bytes_ = {static_cast<std::byte*>(data), size_bytes};
}

// It maps extra space to find an aligned address, and unmaps the excess, which would count towards
// RLIMIT_AS.
Mapping::Mapping(size_t size_bytes, size_t alignment) : Mapping(size_bytes + alignment) {
  const auto address = reinterpret_cast<uintptr_t>(bytes_.data());
  const size_t gap = RoundUp(address, alignment) - address;
  if (gap > 0) munmap(bytes_.data(), gap);
  munmap(&bytes_[gap + size_bytes], alignment - gap);
  bytes_ = bytes_.subspan(gap, size_bytes);
}

Mapping::~Mapping() {
  if (!bytes_.empty()) munmap(bytes_.data(), bytes_.size());
}

void Mapping::PreferHugePages() const { madvise(bytes_.data(), bytes_.size(), MADV_HUGEPAGE); }

constexpr size_t kHugePageBytes = 2 * kMiB;

HugePageBuffer::HugePageBuffer(size_t size_bytes) : mapping_(size_bytes + kHugePageBytes) {
  mapping_.PreferHugePages();
  const auto address = reinterpret_cast<uintptr_t>(mapping_.bytes().data());
  bytes_ = mapping_.bytes().subspan(RoundUp(address, kHugePageBytes) - address, size_bytes);
}

void DiscardPages(std::span<std::byte> bytes) {
  const auto page_bytes = static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  const auto address = reinterpret_cast<uintptr_t>(bytes.data());
  const uint64_t begin = RoundUp(address, page_bytes);
  const uint64_t end = RoundDown(address + bytes.size(), page_bytes);
  if (begin < end) madvise(&bytes[begin - address], end - begin, MADV_DONTNEED);
}

}  // namespace datacache::internal
