// Arrow's dataset scanner over the cache.
#include "lake.h"

namespace datacache::test {
namespace {

class ArrowFormats : public ArrowTest, public testing::WithParamInterface<const char*> {};
INSTANTIATE_TEST_SUITE_P(All, ArrowFormats, testing::Values("parquet", "arrow", "csv"));

TEST_P(ArrowFormats, GiveTheSameAnswerAndAreWarmAfterARestart) {
  const example::SalesDataset sales = Sales(GetParam());
  for (const uint64_t tier_bytes : {0U, 64U << 20}) {
    const example::SalesScan scan{.reads_all_columns = tier_bytes > 0};
    const uint64_t answer = ScanSales(plain_, sales, scan);
    options_.block_cache.memory_tier_bytes = tier_bytes;
    Restart();
    Check(cache_->Clear());
    EXPECT_EQ(ScanSales(cached_, sales, scan), answer);
    EXPECT_GE(Traffic().object_get_count, 12U);
    EXPECT_EQ(ScanSales(cached_, sales, scan), answer);
    EXPECT_EQ(Traffic().object_get_count, 0U);
    EXPECT_EQ(cache_->metrics().block_cache.memory_tier.hit_bytes > 0, tier_bytes > 0);
    Restart();
    EXPECT_EQ(ScanSales(cached_, sales, scan), answer);
    EXPECT_EQ(Traffic().object_get_count, 0U);
  }
}

// Arrow's own scan of IPC can deadlock if it has more files at once than threads for I/O.
TEST_P(ArrowFormats, NeedOnlyOneThreadForIo) {
  const uint64_t answer = ScanSales(plain_, Sales(GetParam()));
  const example::SalesScan scan{.files_at_once = GetParam() == std::string("arrow") ? 1 : 4};
  Check(arrow::io::SetIOThreadPoolCapacity(1));
  EXPECT_EQ(ScanSales(cached_, Sales(GetParam()), scan), answer);
  Check(arrow::io::SetIOThreadPoolCapacity(8));
}

TEST_P(ArrowFormats, KeepOnlyFootersInThePageCache) {
  ScanSales(cached_, Sales(GetParam()));
  const uint64_t page_bytes = cache_->metrics().page_cache.used_bytes;
  EXPECT_EQ(page_bytes > 0, GetParam() != std::string("csv"));
  EXPECT_LT(page_bytes, 12U * (80 << 10));
}

class ArrowScan : public ArrowTest {
 protected:
  // Scans the Parquet files through the cache, and expects the right answer and that many requests.
  // A check that is made ahead holds for a second, so a slower scan may check each file twice.
  example::Traffic ScanWithRequestCount(uint64_t request_count) {
    const uint64_t answer = ScanSales(plain_, Sales("parquet"));
    Traffic();
    const auto began_at = std::chrono::steady_clock::now();
    EXPECT_EQ(ScanSales(cached_, Sales("parquet")), answer);
    const bool was_slow = std::chrono::steady_clock::now() - began_at >= std::chrono::seconds(1);
    const example::Traffic traffic = Traffic();
    EXPECT_GE(traffic.request_count, request_count);
    EXPECT_LE(traffic.request_count, request_count + (was_slow ? 12 : 0));
    return traffic;
  }
};

TEST_F(ArrowScan, AWarmOneChecksEachFileOnce) {
  ScanSales(cached_, Sales("parquet"));
  Restart();
  ScanWithRequestCount(1 + 1 + 12);  // the listing, the schema's file, each file
}

TEST_F(ArrowScan, IsCountedAsTheOriginCountsAndIsDroppedByItsLabels) {
  const auto query = std::make_shared<QueryContext>();
  adapter_.read_options = [&](const std::string& path) {
    return ReadOptions{
        .table = "sales", .partition = arrow::fs::FileInfo(path).dir_name(), .query = query};
  };
  Restart();
  arrow::fs::FileSelector selector;
  selector.base_dir = "parquet";
  selector.recursive = true;
  ValueOf(plain_->GetFileInfo(selector));
  const uint64_t listing_bytes = Traffic().body_bytes;

  ScanSales(cached_, Sales("parquet"));
  const example::Traffic cold = Restart();
  EXPECT_EQ(query->counters().source_read_count, cold.object_get_count);
  EXPECT_EQ(query->counters().source_read_bytes, cold.body_bytes - listing_bytes);
  EXPECT_EQ(query->counters().cache_write_bytes, CachedBytes());

  const uint64_t table_bytes = cache_->table_bytes().at("sales");
  Check(cache_->InvalidatePartition("sales", "parquet/month=3"));
  const uint64_t dropped_bytes = table_bytes - cache_->table_bytes().at("sales");
  EXPECT_GT(dropped_bytes, 0U);
  ScanSales(cached_, Sales("parquet"));
  EXPECT_EQ(Traffic().body_bytes - listing_bytes, dropped_bytes);
}

TEST_F(ArrowScan, ThatDoesNotFillMakesArrowsOwnGets) {
  ScanSales(plain_, Sales("parquet"));
  const example::Traffic alone = Traffic();
  adapter_.read_options = [](const std::string&) { return ReadOptions{.fill = Fill::kNone}; };
  Restart();
  EXPECT_EQ(ScanWithRequestCount(alone.request_count + 1 + 12).body_bytes, alone.body_bytes);
  EXPECT_EQ(CachedBytes(), 0U);
  EXPECT_EQ(cache_->metrics().scan.reads.no_fill_bytes,
            cache_->metrics().scan.reads.source_read_bytes);
}

TEST_F(ArrowScan, EndsWhenItsQueryIsCancelledAndLeavesRightBytes) {
  auto query = std::make_shared<QueryContext>();
  adapter_.read_options = [&](const std::string&) { return ReadOptions{.query = query}; };
  Restart();
  std::atomic<int> get_count = 0;
  bucket_->SetHook([&](std::string_view method) {
    if (method == "GET" && ++get_count == 5) query->Cancel();
    return arrow::Status();
  });
  try {
    ScanSales(cached_, Sales("parquet"));
    ADD_FAILURE() << "the scan went on";
  } catch (const std::runtime_error& error) {
    EXPECT_TRUE(std::string(error.what()).starts_with("Cancelled")) << error.what();
  }
  adapter_ = {};
  Restart();
  bucket_->SetHook({});
  EXPECT_EQ(ScanSales(cached_, Sales("parquet")), ScanSales(plain_, Sales("parquet")));
}

}  // namespace
}  // namespace datacache::test
