// Classes that own raw memory. They throw std::bad_alloc when no memory is available.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>

namespace datacache::internal {

// The alignment that direct I/O needs of buffers, offsets and sizes.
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

// Returns the whole OS pages within a range of a Mapping to the system. They may read as zeros
// afterwards.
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

// A Mapping that starts at a huge-page boundary, and uses huge pages if the system has them.
class HugePageBuffer {
 public:
  explicit HugePageBuffer(size_t size_bytes);

  std::span<std::byte> bytes() const { return bytes_; }

 private:
  Mapping mapping_;
  std::span<std::byte> bytes_;
};

}  // namespace datacache::internal
