// Owners of raw memory. They throw std::bad_alloc when there is none.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>

namespace datacache::internal {

// Of buffers, offsets and sizes in direct I/O.
inline constexpr size_t kIoAlignment = 4096;

// Uninitialized heap memory that is aligned for direct I/O.
class AlignedBuffer {
 public:
  AlignedBuffer() = default;
  explicit AlignedBuffer(size_t size_bytes);

  std::span<std::byte> bytes() const { return bytes_; }

 private:
  std::unique_ptr<std::byte[]> allocation_;
  std::span<std::byte> bytes_;
};

// Gives the whole pages in a range of a Mapping back to the system. They may read as zeros again.
void DiscardPages(std::span<std::byte> bytes);

// Zeroed address space that takes memory only where it is written.
class Mapping {
 public:
  Mapping() = default;
  explicit Mapping(size_t size_bytes);
  Mapping(size_t size_bytes, size_t alignment);  // both are multiples of the OS page size
  Mapping(Mapping&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Mapping();

  std::span<std::byte> bytes() const { return bytes_; }

  void PreferHugePages() const;

 private:
  std::span<std::byte> bytes_;
};

// A Mapping that begins at a huge page, and lies in those where the system has them.
class HugePageBuffer {
 public:
  explicit HugePageBuffer(size_t size_bytes);

  std::span<std::byte> bytes() const { return bytes_; }

 private:
  Mapping mapping_;
  std::span<std::byte> bytes_;
};

}  // namespace datacache::internal
