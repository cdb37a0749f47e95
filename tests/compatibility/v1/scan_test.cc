// Reading and writing files through a DataCache.
#include "host.h"

namespace datacache::v1 {
namespace {

static_assert(DATACACHE_VERSION_MAJOR >= 1 &&
              DATACACHE_VERSION_MINOR + DATACACHE_VERSION_PATCH >= 0);

TEST(ApiV1, StatusAndResult) {
  const Status busy(StatusCode::kBusy, "later");
  EXPECT_TRUE(Status().ok());
  EXPECT_EQ(busy.code(), StatusCode::kBusy);
  EXPECT_EQ(busy.message(), "later");
  EXPECT_TRUE(busy.ToString().ends_with("later"));
  EXPECT_EQ(Result<int>(busy).status().code(), StatusCode::kBusy);
  Result<std::string> text = std::string("abc");
  ASSERT_TRUE(text.ok());
  EXPECT_EQ(text->size(), std::as_const(text)->size());
  EXPECT_EQ(*text, *std::as_const(text));
  EXPECT_EQ(*std::move(text), "abc");
}

TEST(ApiV1, ReadsAreCachedAndCounted) {
  const auto cache = Take(DataCache::Open({}));
  const FileId id{.name = "s3://lake/a", .size_bytes = 600'000, .etag = "v1"};
  const auto query = std::make_shared<QueryContext>(CallContext{}, uint64_t{1} << 30);
  const FillDecision decision = cache->DecideFill({.column_count = 9, .scanned_column_count = 2});
  EXPECT_EQ(decision.reason, FillReason::kSelective);
  EXPECT_NE(decision.ToString(), "");

  CachedFile opened =
      cache->OpenFile(id, std::make_shared<Remote>(id), {.fill = decision.fill, .query = query});
  CachedFile file = std::move(opened);
  Check(file.Prefetch(0, id.size_bytes));
  Check(file.AwaitPrefetches());
  Bytes head(100);
  Bytes tail(100);
  const std::vector<ReadRequest> requests = {{0, head}, {id.size_bytes - 100, tail}};
  Check(file.ReadMany(requests, {.kind = DataKind::kIndex}));
  EXPECT_EQ(tail, ContentOf(id, id.size_bytes - 100, 100));
  EXPECT_EQ(Take(file.ReadAt(id.size_bytes - 10, head)), 10U);
  EXPECT_EQ(file.id().name, id.name);
  EXPECT_EQ(query->counters().cache_read_bytes, 210U);
  EXPECT_NE(ProfileText(file.counters()).find("DataCacheReadBytes"), std::string::npos);
  EXPECT_NE(ProfileText(file.counters(), ProfileNames::kDoris).find("BytesScannedFromCache"),
            std::string::npos);

  query->Cancel();
  EXPECT_EQ(file.ReadAt(0, head).status().code(), StatusCode::kCancelled);
  opened = std::move(file);
  const std::shared_ptr<Source> source = std::make_shared<Remote>(id);
  Check(source->ReadAt(7, head, {}));
  Check(source->ReadMany(requests, {}));
  EXPECT_EQ(head, ContentOf(id, 0, 100));
}

TEST(ApiV1, AWrittenFileHitsUntilItIsInvalidated) {
  const auto cache = Take(DataCache::Open({}));
  const FileId id{"s3://lake/a", 300'000, 7};
  FileWriter begun = cache->BeginFile({.table = "t", .partition = "p"});
  FileWriter writer = std::move(begun);
  writer.Append(ContentOf(id, 0, 200'000));
  writer.Append(ContentOf(id, 200'000, 100'000), DataKind::kIndex);
  Check(writer.Commit(id));
  EXPECT_EQ(writer.counters().cache_write_bytes, id.size_bytes);
  begun = std::move(writer);
  Check(cache->Flush());
  const auto fetched = [&] { return ReadWhole(*cache, id, {.table = "t", .partition = "p"}); };
  EXPECT_EQ(fetched(), 0U);

  Check(cache->Invalidate(id.name));
  EXPECT_EQ(fetched(), id.size_bytes);
  Check(cache->InvalidateTable("t"));
  EXPECT_EQ(fetched(), id.size_bytes);
  Check(cache->InvalidatePartition("t", "p"));
  EXPECT_EQ(fetched(), id.size_bytes);
  Check(cache->Clear());
  EXPECT_EQ(fetched(), id.size_bytes);
  Check(cache->Clear(ClearMode::kAsync));
  EXPECT_EQ(fetched(), id.size_bytes);
}

}  // namespace
}  // namespace datacache::v1
