// An invalidation that has returned in one member of a shared cache holds in all.
#include "support/sharing_fixture.h"

namespace datacache::test {
namespace {

struct SharedInvalidationCase {
  const char* name;
  Status (*invalidate)(DataCache&, const FileId&);
};

class SharedInvalidation : public SharingFixture,
                           public testing::WithParamInterface<SharedInvalidationCase> {
 protected:
  void SetUp() override {
    options.block_cache.memory_tier_bytes = MiB(4);
    for (auto& member : members_) member = Join();
  }

  const ReadOptions labels_{.table = "t", .partition = "p"};
  std::array<std::unique_ptr<DataCache>, 3> members_;  // the first is the owner
};

// Only one member gives the labels, and the others keep the file open throughout.
TEST_P(SharedInvalidation, CoversEveryMembersMemoryTierFootersAndKnownPlaces) {
  for (uint64_t caller = 0; caller < members_.size(); ++caller) {
    const RemoteFile file(caller, 3 * kBlock);
    std::atomic<uint64_t> seed = file.seed;
    struct Changing final : Source {
      explicit Changing(const std::atomic<uint64_t>& present) : seed(present) {}
      Status ReadAt(uint64_t offset, std::span<std::byte> out,
                    const CallContext& /*call*/) override {
        FillPattern(seed, offset, out);
        return {};
      }
      const std::atomic<uint64_t>& seed;
    };
    ReadIn(*members_[1], file, labels_);
    std::vector<CachedFile> opened;
    for (const auto& member : members_)
      opened.push_back(member->OpenFile(file.id, std::make_shared<Changing>(seed)));
    const auto read_all = [&] {
      for (CachedFile& each : opened) {
        EXPECT_TRUE(ReadsPattern(each, seed, 2 * kBlock, 100, {.kind = DataKind::kIndex}));
        EXPECT_TRUE(IsPattern(seed, kBlock, ValueOf(each.ReadPinned(kBlock, 100)).bytes()));
        EXPECT_TRUE(ReadsPattern(each, seed, 0, 100));
        EXPECT_TRUE(ReadsPattern(each, seed, 0, 3 * kBlock, {.fill = Fill::kNone}));
      }
    };
    read_all();
    read_all();
    EXPECT_GT(members_[2]->metrics().block_cache.memory_tier.hit_bytes, 0U);
    seed = Rewritten(file).seed;
    ASSERT_OK(GetParam().invalidate(*members_[caller], file.id));
    read_all();
  }
}

TEST_P(SharedInvalidation, CoversTheHostsPagesInEveryMember) {
  const RemoteFile file(1, kBlock);
  for (const auto& caller : members_) {
    for (const auto& member : members_) {
      member->page_cache().Insert("page", Pattern(0, 0, 10),
                                  {.file_name = file.id.name, .table = "t", .partition = "p"});
      ASSERT_TRUE(member->page_cache().Lookup("page"));
    }
    ASSERT_OK(GetParam().invalidate(*caller, file.id));
    for (const auto& member : members_) EXPECT_FALSE(member->page_cache().Lookup("page"));
  }
}

TEST_P(SharedInvalidation, CancelsAGuestsFillThatIsInFlight) {
  const RemoteFile file(1, kBlock);
  const auto source = std::make_shared<PatternSource>(1, [&](uint64_t, const CallContext&) {
    return GetParam().invalidate(*members_[2], file.id);
  });
  CachedFile opened = members_[1]->OpenFile(file.id, source, labels_);
  EXPECT_TRUE(ReadsPattern(opened, 1, 0, kBlock));
  for (const auto& member : members_) ReadIn(*member, Rewritten(file), labels_);
}

TEST_P(SharedInvalidation, CancelsAFileThatAGuestIsWriting) {
  for (const uint64_t size : {uint64_t{100}, uint64_t{2 * kBlock + 1}}) {
    const RemoteFile file(size, size);
    FileWriter writer = members_[1]->BeginFile({.table = "t", .partition = "p"});
    writer.Append(Pattern(file.seed, 0, size));
    ASSERT_OK(GetParam().invalidate(*members_[2], file.id));
    ASSERT_OK(writer.Commit(file.id));
    EXPECT_EQ(ReadIn(*members_[0], Rewritten(file)), size);
  }
}

TEST_P(SharedInvalidation, HoldsInAGuestThatTheOwnerLeftBeforeItCouldAsk) {
  const RemoteFile file(1, kBlock);
  ReadIn(*members_[1], file, labels_);
  ReadIn(*members_[2], file, labels_);
  ASSERT_OK(GetParam().invalidate(*members_[0], file.id));
  members_[0].reset();
  ReadIn(*members_[1], Rewritten(file));
  ReadIn(*members_[2], Rewritten(file));
}

INSTANTIATE_TEST_SUITE_P(
    , SharedInvalidation,
    testing::Values(
        SharedInvalidationCase{
            "File", [](DataCache& c, const FileId& id) { return c.Invalidate(id.name); }},
        SharedInvalidationCase{"Table",
                               [](DataCache& c, const FileId&) { return c.InvalidateTable("t"); }},
        SharedInvalidationCase{
            "Partition",
            [](DataCache& c, const FileId&) { return c.InvalidatePartition("t", "p"); }},
        SharedInvalidationCase{"Clear", [](DataCache& c, const FileId&) { return c.Clear(); }}),
    [](const auto& named) { return named.param.name; });

using SharedInvalidationReach = SharingFixture;

TEST_F(SharedInvalidationReach, AnotherTablesInvalidationDoesNotCancelAGuestsFill) {
  Open();
  const auto guest = Join();
  const RemoteFile file(1, kBlock);
  const auto source = std::make_shared<PatternSource>(
      1, [&](uint64_t, const CallContext&) { return cache->InvalidateTable("other"); });
  CachedFile opened = guest->OpenFile(file.id, source);
  EXPECT_TRUE(ReadsPattern(opened, 1, 0, kBlock));
  EXPECT_EQ(ReadIn(*guest, file), 0U);
}

TEST_F(SharedInvalidationReach, AnotherFilesInvalidationCostsAGuestNothing) {
  options.block_cache.memory_tier_bytes = MiB(4);
  Open();
  const auto guest = Join();
  const RemoteFile file(1, kBlock);
  Read(file);
  EXPECT_EQ(ReadIn(*guest, file), 0U);
  guest->page_cache().Insert("page", Pattern(0, 0, 10), {.file_name = file.id.name, .table = "t"});

  ASSERT_OK(cache->Invalidate("other"));
  EXPECT_EQ(ReadIn(*guest, file), 0U);
  EXPECT_EQ(guest->metrics().block_cache.memory_tier.hit_bytes, kBlock);
  EXPECT_TRUE(guest->page_cache().Lookup("page"));
}

TEST_F(SharedInvalidationReach, ResultsGoWithTheirTableButNotWithOnlyTheBlocks) {
  Open();
  const auto guest = Join();
  const QueryKey key{.sql = "select 1"};
  const std::vector<Dependency> read{{.table = "t", .version = Version(uint64_t{1})}};
  ASSERT_OK(guest->result_cache().Insert(key, read, {}));
  ASSERT_OK(blocks().Clear());
  ASSERT_OK(cache->InvalidateTable("other"));
  EXPECT_TRUE(guest->result_cache().Lookup(key, read).result);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_FALSE(guest->result_cache().Lookup(key, read).result);
}

TEST_F(SharedInvalidationReach, ALabelThatAGuestGaveWithoutReadingCounts) {
  Open();
  const auto guest = Join();
  const RemoteFile file(1, kBlock);
  Read(file);
  guest->OpenFile(file.id, std::make_shared<PatternSource>(1), {.table = "t"});
  ASSERT_OK(guest->InvalidateTable("t"));
  EXPECT_EQ(CachedBytes(file), 0U);
}

}  // namespace
}  // namespace datacache::test
