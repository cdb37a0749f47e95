// Which invalidations reach the pages of index reads.
#include "support/cache_fixture.h"

namespace datacache::test {
namespace {

class IndexPagesTest : public CacheFixture {
 protected:
  IndexPagesTest() {
    Simulate();
    options.block_cache.disks.push_back({"b", MiB(4)});
    Open();
  }

  // Reads the file's footer and checks it. Says whether a page served it.
  bool ReadsFromAPage(const RemoteFile& file, const std::string& table,
                      const std::string& partition = "") {
    const BlockCacheStats before = blocks().stats();
    const uint64_t fetched =
        ReadRange(file, file.id.size_bytes - 100, 100,
                  {.kind = DataKind::kIndex, .table = table, .partition = partition});
    return fetched == 0 && blocks().stats().hit_count == before.hit_count;
  }

  uint64_t page_count() const { return cache->page_cache().stats().page_count; }
};

TEST_F(IndexPagesTest, AnInvalidationDropsOnlyThePagesThatItNames) {
  const std::pair<std::string, std::string> labels[] = {
      {"t", "p"}, {"t", "q"}, {"t", ""}, {"u", "p"}, {"", ""}};
  const auto served_by_pages = [&] {
    std::string served;
    for (const auto& [table, partition] : labels)
      served += ReadsFromAPage(RemoteFile(served.size(), 9 * kBlock), table, partition) ? 'y' : 'n';
    return served;
  };
  EXPECT_EQ(served_by_pages(), "nnnnn");
  ASSERT_OK(cache->InvalidateTable("unused"));
  EXPECT_EQ(served_by_pages(), "yyyyy");
  ASSERT_OK(cache->InvalidatePartition("t", "p"));
  EXPECT_EQ(page_count(), 4);
  EXPECT_EQ(served_by_pages(), "nyyyy");
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(page_count(), 2);
  EXPECT_EQ(served_by_pages(), "nnnyy");
}

TEST_F(IndexPagesTest, APageGoesWithTheLabelsThatAnotherOpenGaveItsFile) {
  uint64_t seed = 0;
  for (const char* const own_table : {"", "old", "new"}) {
    for (const bool is_relabelled_first : {false, true}) {
      RemoteFile file(++seed, 9 * kBlock);
      CachedFile reader = cache->OpenFile(file.id, std::make_shared<PatternSource>(file.seed),
                                          {.kind = DataKind::kIndex, .table = own_table});
      const auto relabel = [&] { ReadRange(file, 0, 1, {.table = "new", .partition = "p"}); };
      if (is_relabelled_first) relabel();
      EXPECT_TRUE(ReadsPattern(reader, file.seed, file.id.size_bytes - 100, 100));
      if (!is_relabelled_first) relabel();

      ASSERT_OK(cache->InvalidatePartition("new", "p"));
      file.seed += 100;
      Read(file, {.table = own_table});  // so that its blocks are cached again
      EXPECT_FALSE(ReadsFromAPage(file, own_table)) << own_table;
      EXPECT_TRUE(ReadsFromAPage(file, own_table)) << "the stale page is replaced";
    }
  }
}

TEST_F(IndexPagesTest, APageOutlivesItsFilesBlocksUntilTheNextInvalidation) {
  const RemoteFile file(1, kBlock);
  ReadsFromAPage(file, "t");
  blocks().Erase({file.id, 0});
  EXPECT_TRUE(ReadsFromAPage(file, "t"));
  ASSERT_OK(cache->InvalidateTable("u"));
  EXPECT_FALSE(ReadsFromAPage(file, "t")) << "nothing remembers whether it was ever of that table";
}

TEST_F(IndexPagesTest, WithTheBlockCacheOffEveryTableCoversThem) {
  options.block_cache.enabled = false;
  Open();
  RemoteFile file(1, kBlock);
  ReadsFromAPage(file, "old");
  EXPECT_TRUE(ReadsFromAPage(file, "new"));
  ASSERT_OK(cache->InvalidateTable("new"));
  ++file.seed;
  EXPECT_FALSE(ReadsFromAPage(file, "old"));
}

}  // namespace
}  // namespace datacache::test
