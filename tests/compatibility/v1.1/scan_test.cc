// What release 1.1 added to the core.
#include "../v1/host.h"

namespace datacache::v1 {
namespace {

TEST(ApiV11, BytesThatGoPastTheCacheAreCountedByTheirReason) {
  const auto counted = [](const Options& options, const FileId& id, Fill fill) {
    const auto cache = Take(DataCache::Open(options));
    const auto source = std::make_shared<Remote>(id);
    EXPECT_TRUE(source->WatchesContext());
    Bytes bytes(id.size_bytes);
    Take(cache->OpenFile(id, source, {.fill = fill}).ReadAt(0, bytes));
    const ReadCounters reads = cache->metrics().scan.reads;
    return std::vector{reads.uncacheable_bytes, reads.no_fill_bytes, reads.no_room_bytes};
  };
  using Counts = std::vector<uint64_t>;
  EXPECT_EQ(counted({}, {"a", 5, 1}, Fill::kSync), (Counts{0, 0, 0}));
  EXPECT_EQ(counted({}, {"a", 5}, Fill::kSync), (Counts{5, 0, 0}));
  EXPECT_EQ(counted({}, {"a", 5, 1}, Fill::kNone), (Counts{0, 5, 0}));
  EXPECT_EQ(counted({.enabled = false}, {"a", 5, 1}, Fill::kSync), (Counts{0, 0, 5}));
}

TEST(ApiV11, TheMemoryTierServesPinnedBytes) {
  Options options;
  options.block_cache.memory_tier_bytes = 1 << 20;
  const auto cache = Take(DataCache::Open(options));
  const FileId id{"a", 5000, 1};
  CachedFile file = cache->OpenFile(id, std::make_shared<Remote>(id));
  Bytes copied(100);
  Take(file.ReadAt(7, copied));

  PinnedBytes pinned;
  EXPECT_TRUE(pinned.bytes().empty());
  pinned = Take(file.ReadPinned(7, 100, ReadOverrides{}));
  const PinnedBytes shared = pinned;
  const std::span<const std::byte> bytes = shared.bytes();
  EXPECT_TRUE(std::equal(bytes.begin(), bytes.end(), copied.begin(), copied.end()));
  EXPECT_EQ(Take(file.ReadPinned(7, 1)).bytes().data(), pinned.bytes().data());

  const MemoryTierStats tier = cache->block_cache().stats().memory_tier;
  ExpectFields(tier, tier.capacity_bytes, tier.used_bytes, tier.hit_bytes, tier.evicted_count);
  EXPECT_EQ(tier.hit_bytes, 101U);
  Check(cache->Set("datacache_memory_tier_size", "2M"));
  EXPECT_EQ(cache->block_cache().options().memory_tier_bytes, 2U << 20);
}

TEST(ApiV11, TheHostGivesTheMemoryOfAPinnedReadThatIsNotKept) {
  const auto cache = Take(DataCache::Open({}));
  const FileId id{"a", 5000, 1};
  std::weak_ptr<Bytes> given;
  ReadOptions options;
  options.allocate = [&](size_t size_bytes) -> std::shared_ptr<std::byte> {
    if (size_bytes > 1000) return nullptr;
    const auto memory = std::make_shared<Bytes>(size_bytes);
    given = memory;
    return {memory, memory->data()};
  };
  CachedFile file = cache->OpenFile(id, std::make_shared<Remote>(id), options);
  PinnedBytes pinned = Take(file.ReadPinned(7, 100));
  EXPECT_FALSE(given.expired());
  pinned = {};
  EXPECT_TRUE(given.expired());
  EXPECT_EQ(file.ReadPinned(0, 5000).status().code(), StatusCode::kBusy);
}

TEST(ApiV11, TwoCachesShareADirectory) {
  const Scratch scratch;
  Options options;
  options.block_cache.disks = {{scratch.path, 4 << 20}};
  options.block_cache.multi_process = true;
  const auto first = Take(DataCache::Open(options));
  const auto second = Take(DataCache::Open(options));
  const BlockKey key{{"a", 5000, 1}, 0};
  Check(first->block_cache().Write(key, Bytes(5000)));
  EXPECT_TRUE(second->block_cache().Contains(key));
  Check(second->Set("datacache_multi_process", "true"));
}

}  // namespace
}  // namespace datacache::v1
