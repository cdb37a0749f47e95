#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

namespace datacache::internal {

// Tells which reads of a file are of its footer, whatever the file's name. Readers of Parquet, IPC
// and ORC begin with a small read of the file's end. In the first two, that also says where the
// footer begins. Thread-safe.
class ArrowFooter {
 public:
  static constexpr uint64_t kMaxTailBytes = 256 << 10;
  static constexpr uint64_t kParquetTailBytes = 64 << 10;  // what Arrow reads first

  explicit ArrowFooter(uint64_t file_bytes) : file_bytes_(file_bytes), begin_(file_bytes) {}

  bool Covers(uint64_t offset, uint64_t size_bytes) const {
    return offset >= begin_ || (offset + size_bytes == file_bytes_ && size_bytes <= kMaxTailBytes);
  }

  void OnRead(uint64_t offset, std::span<const std::byte> bytes) {
    if (offset + bytes.size() != file_bytes_) return;
    const std::string_view tail(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    for (const std::string_view magic : {"PAR1", "PARE", "ARROW1"}) {
      uint32_t length = 0;
      const size_t trailer_bytes = sizeof(length) + magic.size();
      if (tail.size() < trailer_bytes || !tail.ends_with(magic)) continue;
      std::memcpy(&length, &tail[tail.size() - trailer_bytes], sizeof(length));
      if (length + trailer_bytes <= file_bytes_) begin_ = file_bytes_ - trailer_bytes - length;
    }
  }

 private:
  const uint64_t file_bytes_;
  std::atomic<uint64_t> begin_;
};

}  // namespace datacache::internal
