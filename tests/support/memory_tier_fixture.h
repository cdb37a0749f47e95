#pragma once

#include <atomic>
#include <cstdint>

#include "support/cache_fixture.h"

namespace datacache::test {

// A cache with a memory tier, and with a memory tracker that sums what it is told.
class MemoryTierFixture : public CacheFixture {
 protected:
  static constexpr uint64_t kTierBytes = MiB(2);

  MemoryTierFixture() {
    options.block_cache.memory_tier_bytes = kTierBytes;
    options.page_cache.memory_tracker = [this](int64_t delta) { tracked_bytes += delta; };
  }
  ~MemoryTierFixture() override { Close(); }

  MemoryTierStats tier() const { return blocks().stats().memory_tier; }

  void SetTierBytes(uint64_t bytes) {
    options.block_cache.memory_tier_bytes = bytes;
    ASSERT_OK(blocks().SetOptions(options.block_cache));
  }

  // Reads the file block by block, and returns how many bytes the memory tier served.
  uint64_t Scan(const RemoteFile& file, const ReadOptions& read_options = {}) const {
    const uint64_t before = tier().hit_bytes;
    for (uint64_t at = 0; at < file.id.size_bytes; at += kBlock)
      ReadRange(file, at, kBlock, read_options);
    return tier().hit_bytes - before;
  }

  std::atomic<int64_t> tracked_bytes = 0;
};

}  // namespace datacache::test
