#pragma once

#include <memory>
#include <span>

#include "base/arithmetic.h"
#include "base/os/memory.h"
#include "base/sync/pool.h"

namespace datacache::internal {

// Memory that blocks are fetched into, aligned for direct I/O. Copies share the memory.
struct FetchBuffer {
  std::shared_ptr<const void> owner;
  std::span<std::byte> bytes;
};

// Hands out the buffers for fetches. A long cold scan needs one buffer of the default request size
// after another, so buffers of that size are reused. They lie in huge pages, which lets a direct
// write reach the device as one segment instead of one for each page.
//
// Thread-safe. It must outlive its buffers.
class FetchBuffers {
 public:
  // Throws std::bad_alloc if there is no memory.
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

  Pool<Pooled> pool_{/*max_idle_count=*/4};
};

}  // namespace datacache::internal
