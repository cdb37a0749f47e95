#pragma once

#include "support/cache_fixture.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {

// A simulated disk with room for 100 blocks of 4 KiB, so that a block is a percent.
class QueueFixture : public CacheFixture {
 public:
  static constexpr uint64_t kSmallBlock = 4096;

  QueueFixture() {
    Simulate();
    options.block_cache.block_size_bytes = kSmallBlock;
    SetRoomFor(100);
  }

  // Reads a new file of this many blocks.
  RemoteFile Fill(uint64_t block_count, const ReadOptions& read_options = {}) {
    RemoteFile file(++last_seed_, block_count * kSmallBlock);
    Read(file, read_options);
    return file;
  }

  uint64_t CachedBlocks(const RemoteFile& file) const { return CachedBytes(file) / kSmallBlock; }
  QueueStats queue(BlockQueue which) const { return disk().queues[static_cast<size_t>(which)]; }

  // The blocks in each queue: normal, index, disposable, TTL.
  using Counts = std::array<uint64_t, kBlockQueueCount>;
  Counts counts() const {
    Counts counts{};
    for (size_t i = 0; i < counts.size(); ++i) counts[i] = disk().queues[i].block_count;
    return counts;
  }

 private:
  uint64_t last_seed_ = 1000;
};

}  // namespace datacache::test
