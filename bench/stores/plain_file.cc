#include "stores/plain_file.h"

#include <fcntl.h>

#include <algorithm>

#include "base/arithmetic.h"
#include "support/buffer.h"
#include "support/bytes.h"
#include "support/suite.h"

namespace datacache::bench {

using internal::kIoAlignment;

bool IsAligned(uint64_t offset, std::span<const std::byte> out) {
  return (offset | out.size() | reinterpret_cast<uintptr_t>(out.data())) % kIoAlignment == 0;
}

PlainFile::PlainFile(const std::filesystem::path& path, bool direct)
    : fd_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOATIME | (direct ? O_DIRECT : 0),
               0600)),
      direct_(direct) {
  Require(fd_.get() >= 0, "opening a peer's file");
}

void PlainFile::Read(uint64_t offset, std::span<std::byte> out) const {
  if (direct_ && !IsAligned(offset, out)) {
    thread_local const Buffer kBounce(kMaxBatchBytes);
    const uint64_t skip = offset % kIoAlignment;
    const auto whole = kBounce.bytes().first(internal::RoundUp(skip + out.size(), kIoAlignment));
    Read(offset - skip, whole);
    std::ranges::copy(whole.subspan(skip, out.size()), out.begin());
    return;
  }
  Require(pread(fd(), out.data(), out.size(), static_cast<off_t>(offset)) == std::ssize(out),
          "pread");
}

void PlainFile::Write(uint64_t offset, std::span<const std::byte> bytes) const {
  Require(pwrite(fd(), bytes.data(), bytes.size(), static_cast<off_t>(offset)) == std::ssize(bytes),
          "pwrite");
}

void PlainFile::WritePattern(uint64_t offset, uint64_t seed, uint64_t from, uint64_t size) const {
  thread_local const Buffer kChunk(4 * internal::kMiB);
  const uint64_t padded = internal::RoundUp(size, kIoAlignment);
  for (uint64_t done = 0; done < padded; done += kChunk.bytes().size()) {
    const auto part = kChunk.bytes().first(std::min(kChunk.bytes().size(), padded - done));
    test::FillPattern(seed, from + done, part);
    Write(offset + done, part);
  }
}

void PlainFile::Sync() const { Require(fdatasync(fd()) == 0, "fdatasync"); }

void PlainFile::DropFromOsCache() const {
  Require(posix_fadvise(fd(), 0, 0, POSIX_FADV_DONTNEED) == 0, "fadvise");
}

}  // namespace datacache::bench
