#pragma once

#include <memory>
#include <span>

#include "base/arithmetic.h"
#include "base/os/memory.h"
#include "base/sync/pool.h"

namespace datacache::internal {

// Memory that blocks are fetched into, aligned for direct I/O. Copies share it.
struct FetchBuffer {
  std::shared_ptr<const void> owner;
  std::span<std::byte> bytes;
};

// A long fill asks for one request of the default size after another. Those buffers are reused, and
// lie in huge pages, so that a direct write reaches the device as one piece of memory instead of a
// piece for each page. Thread-safe; it must outlive its buffers.
class FetchBuffers {
 public:
  FetchBuffer Take(size_t size_bytes) {
    if (size_bytes != kPooledBytes) return Own(std::make_shared<const AlignedBuffer>(size_bytes));
    return Own(std::shared_ptr<Pooled>(pool_.Take()));
  }

 private:
  static constexpr size_t kPooledBytes = 4 * kMiB;

  struct Pooled : HugePageBuffer {
    Pooled() : HugePageBuffer(kPooledBytes) {}
  };

  template <typename Buffer>
  static FetchBuffer Own(std::shared_ptr<Buffer> buffer) {
    const std::span<std::byte> bytes = buffer->bytes();
    return {std::move(buffer), bytes};
  }

  Pool<Pooled, /*kMaxIdleCount=*/4> pool_;
};

}  // namespace datacache::internal
