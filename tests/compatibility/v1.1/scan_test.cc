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

}  // namespace
}  // namespace datacache::v1
