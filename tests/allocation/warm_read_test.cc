#include "allocation/operator_new.h"
#include "support/cache_fixture.h"

namespace datacache::test {
namespace {

using WarmRead = CacheFixture;

TEST_F(WarmRead, AllocatesNothing) {
  const RemoteFile remote(1, MiB(8));
  Bytes out(remote.id.size_bytes);
  std::vector<ReadRequest> batch;
  for (uint64_t at = 7; at + 5000 < out.size(); at += 40'000)
    batch.push_back({at, std::span(out).subspan(at, 5000)});
  options.scan = {.fill = Fill::kSync};

  for (const std::string_view mode : {"buffered", "direct", "memory", "tier"}) {
    options.block_cache.direct_io = mode == "direct";
    options.block_cache.disks[0].in_memory = mode == "memory";
    options.block_cache.memory_tier_bytes = mode == "tier" ? MiB(64) : 0;
    Open();
    const uint64_t before_cold = AllocationCount();
    CachedFile file = cache->OpenFile(remote.id, std::make_shared<PatternSource>(remote.seed),
                                      {.table = "t", .query = std::make_shared<QueryContext>()});
    const auto read_in_every_way = [&] {
      bool ok = file.ReadAt(0, out).ok() && file.ReadMany(batch).ok() &&
                file.ReadAt(9, std::span(out).first(100), {.kind = DataKind::kIndex}).ok();
      for (uint64_t at = 0; at < out.size(); at += kBlock)
        ok &= file.ReadAt(at, std::span(out).subspan(at, kBlock)).ok();
      return ok && (mode != "tier" || file.ReadPinned(5, MiB(1)).ok());
    };
    for (int i = 0; i < 2; ++i) ASSERT_TRUE(read_in_every_way());
    const uint64_t before = AllocationCount();
    ASSERT_GT(before, before_cold);
    const bool ok = read_in_every_way();
    EXPECT_EQ(AllocationCount() - before, 0) << mode;
    EXPECT_TRUE(ok && IsPattern(remote.seed, 0, out));
  }
}

}  // namespace
}  // namespace datacache::test
