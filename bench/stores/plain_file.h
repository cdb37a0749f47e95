#pragma once

#include <cstdint>
#include <filesystem>
#include <span>

#include "io/descriptor.h"

namespace datacache::bench {

// A file under plain system calls. Any error ends the run.
class PlainFile {
 public:
  PlainFile(const std::filesystem::path& path, bool direct);

  // With direct I/O, what is not aligned passes through a buffer of the calling thread.
  void Read(uint64_t offset, std::span<std::byte> out) const;
  void Write(uint64_t offset, std::span<const std::byte> bytes) const;  // aligned, if direct

  // Writes test::Pattern(seed, from, size) at `offset`, and pads it to a whole sector.
  void WritePattern(uint64_t offset, uint64_t seed, uint64_t from, uint64_t size) const;

  void Sync() const;
  void DropFromOsCache() const;

  int fd() const { return fd_.get(); }

 private:
  internal::Descriptor fd_;
  bool direct_;
};

// Whether direct I/O can read this range straight into this buffer.
bool IsAligned(uint64_t offset, std::span<const std::byte> out);

}  // namespace datacache::bench
