// Many ranges of one call that share blocks and checksum chunks.
#include <algorithm>
#include <random>
#include "support/cache_fixture.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

class SharedChunks : public CacheFixture {
 protected:
  // Reads the ranges in one call, checks their bytes, and returns what the disk delivered.
  uint64_t ReadRanges(const RemoteFile& remote, const std::vector<PatternSource::Range>& ranges) {
    std::vector<Bytes> buffers;
    std::vector<ReadRequest> requests;
    for (const auto& [offset, size] : ranges)
      requests.push_back({offset, buffers.emplace_back(size)});
    const auto source = std::make_shared<PatternSource>(remote.seed);
    const uint64_t before = disk().read_bytes;
    EXPECT_TRUE(cache->OpenFile(remote.id, source).ReadMany(requests).ok());
    EXPECT_EQ(source->bytes(), 0);
    for (size_t i = 0; i < ranges.size(); ++i) {
      Bytes expected(ranges[i].second);
      FillPattern(remote.seed, ranges[i].first, expected);
      EXPECT_TRUE(buffers[i] == expected) << "range " << i;
    }
    return disk().read_bytes - before;
  }
};

TEST_F(SharedChunks, TinyRangesInAnyOrderReadEachChunkOnce) {
  Simulate();
  Open();
  const RemoteFile remote(1, MiB(2));
  Read(remote);
  std::vector<PatternSource::Range> ranges;
  for (uint64_t offset = 0; offset + 64 <= MiB(2); offset += 100) ranges.emplace_back(offset, 64);
  for (int round = 0; round < 2; ++round) {
    const uint64_t before = sim->data_read_bytes();
    ReadRanges(remote, ranges);
    EXPECT_EQ(sim->data_read_bytes() - before, MiB(2));
    std::shuffle(ranges.begin(), ranges.end(), std::mt19937_64(1));
  }
}

TEST_F(SharedChunks, OverlappingRangesOfAnySizeGetTheirBytes) {
  const RemoteFile remote(1, 3 * kBlock + 5000);
  std::mt19937_64 random(1);
  for (const bool direct_io : {false, true}) {
    options.block_cache.direct_io = direct_io;
    Open();
    Read(remote);
    for (int round = 0; round < 100; ++round) {
      std::vector<PatternSource::Range> ranges(1 + random() % 6);
      for (auto& [offset, size] : ranges) {
        const uint64_t grain = random() % 2 == 0 ? 1 : KiB(16);
        offset = random() % remote.id.size_bytes / grain * grain;
        size = std::min(remote.id.size_bytes - offset, random() % KiB(100) / grain * grain);
      }
      ASSERT_LE(ReadRanges(remote, ranges), 3 * kBlock + KiB(8)) << "round " << round;
    }
  }
}

}  // namespace
}  // namespace datacache::test
