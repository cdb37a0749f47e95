// Each of the three caches by itself.
#include "host.h"

namespace datacache::v1 {
namespace {

TEST(ApiV1, BlockCache) {
  const Scratch scratch;
  const Logger logger = [](LogLevel, std::string_view) {};
  const auto blocks = Take(BlockCache::Open({.disks = {{scratch.path, 8 << 20}}}, logger));
  EXPECT_EQ(blocks->block_size_bytes(), 256U << 10);
  const BlockKey key{{"a", 5000, 1}, 0};
  const auto write = [&] {
    EXPECT_FALSE(blocks->Contains(key));
    Check(blocks->Write(key, ContentOf(key.file, 0, 5000), {DataKind::kNormal, "t", "p"}));
  };
  write();
  Bytes out(10);
  Check(blocks->Read(key, 20, out));
  EXPECT_EQ(out, ContentOf(key.file, 20, 10));
  std::vector<BlockRead> reads = {{key, 0, out}, {{{"b", 5000, 1}, 0}, 0, out}};
  EXPECT_EQ(blocks->ReadMany(reads), 1U);
  EXPECT_EQ(reads[1].status.code(), StatusCode::kNotFound);
  Check(blocks->Flush());
  EXPECT_EQ(Take(blocks->ListFiles({.table = "t"})).files.at(0).partition, "p");

  Check(blocks->SetTableTtl("t", 1h));
  EXPECT_EQ(blocks->table_ttls().at("t"), 1h);
  const DiskStats disk = blocks->stats().disks.at(0);
  EXPECT_EQ(disk.queues.size(), kBlockQueueCount);
  EXPECT_EQ(disk.queues[static_cast<size_t>(BlockQueue::kTtl)].block_count, 1U);
  EXPECT_EQ(ToString(BlockQueue::kTtl), "ttl");
  EXPECT_EQ(ToString(disk.state), "healthy");
  EXPECT_EQ(disk.read_latency.counts.size(), LatencyHistogram::kBucketCount);
  EXPECT_EQ(LatencyHistogram::LimitOf(10), 1024us);
  EXPECT_GT(blocks->size_curve().HitRatioAt(1 << 30), 0);

  Check(blocks->SetCapacity(0, 4 << 20));
  BlockCacheOptions options = blocks->options();
  EXPECT_EQ(options.disks.at(0).capacity_bytes, 4U << 20);
  options.block_size_bytes = 4096;
  EXPECT_EQ(blocks->SetOptions(options).code(), StatusCode::kNeedsRestart);

  EXPECT_TRUE(blocks->Erase(key));
  write();
  Check(blocks->Invalidate("a"));
  write();
  Check(blocks->InvalidateTable("t"));
  write();
  Check(blocks->InvalidatePartition("t", "p"));
  write();
  Check(blocks->Clear());
  write();
}

TEST(ApiV1, PageCache) {
  int64_t tracked_bytes = 0;
  const auto pages =
      Take(PageCache::Open({.capacity_bytes = 1 << 20,
                            .memory_tracker = [&](int64_t delta) { tracked_bytes += delta; }}));
  const PageKey key = PageKey({"a", 5000, 1}, 0).WithOffset(64);
  const auto insert = [&] {
    EXPECT_FALSE(pages->Lookup(key));
    EXPECT_TRUE(pages->Insert(key, Bytes(100), {"a", "t", "p", PagePriority::kHigh}).cached());
  };
  insert();
  {
    PageHandle found = pages->Lookup(key);
    PageHandle held = std::move(found);
    EXPECT_EQ(held.bytes().size(), 100U);
    held = PageHandle();

    Page allocated = Take(pages->Allocate(10));
    Page page = std::move(allocated);
    page = Take(Page::Allocate(*std::pmr::new_delete_resource(), 20, 16));
    page.bytes()[0] = std::byte{7};
    EXPECT_EQ(pages->Insert("own", std::move(page)).bytes()[0], std::byte{7});
    const auto load = [] { return Page::Object(std::make_unique<int>(7), sizeof(int)); };
    EXPECT_EQ(*Take(pages->GetOrLoad("footer", load, CallContext{}, PageOptions{})).object<int>(),
              7);
  }
  EXPECT_EQ(pages->stats().used_bytes, static_cast<uint64_t>(tracked_bytes));

  EXPECT_TRUE(pages->Erase(key));
  insert();
  pages->Invalidate("a");
  insert();
  pages->InvalidateTable("t");
  insert();
  pages->InvalidatePartition("t", "p");
  insert();
  pages->Clear();
  insert();
  EXPECT_GT(pages->Shrink(1), 0U);
  pages->SetCapacity(1 << 10);
  EXPECT_EQ(pages->stats().capacity_bytes, 1U << 10);
}

TEST(ApiV1, Versions) {
  EXPECT_FALSE(Version().known());
  EXPECT_FALSE(Version(-1).known());
  EXPECT_FALSE(Version(std::string()).known());
  EXPECT_EQ(Version(0).value(), Version::Value(uint64_t{0}));
  EXPECT_EQ(Version(7).value(), Version(uint64_t{7}).value());
  EXPECT_EQ(Version(uint32_t{7}).value(), Version(int64_t{7}).value());
  EXPECT_NE(Version("7").value(), Version(7).value());
  static_assert(!std::is_constructible_v<Version, double> &&
                !std::is_constructible_v<Version, bool>);
  EXPECT_EQ(NormalizeSql("SELECT  1 /* why */"), NormalizeSql("SELECT 1"));
}

TEST(ApiV1, WholeResults) {
  const auto results = Take(ResultCache::Open());
  const QueryKey key{"SELECT 1", "db", "user", {{"time_zone", "UTC"}}};
  const std::vector<Dependency> versions = {{"t", "p", 1}};
  const auto insert = [&] {
    EXPECT_EQ(results->Lookup(key, versions).result, nullptr);
    Check(results->Insert(key, versions, {"one", 1}));
  };
  EXPECT_EQ(results->ChooseMode(versions, {}), ResultMode::kWhole);
  insert();
  EXPECT_EQ(results->Lookup(key, versions, {.deterministic = true}).result->bytes, "one");
  EXPECT_EQ(results->Lookup(key, std::vector<Dependency>{{"t", "p", 2}}).reason,
            MissReason::kChanged);
  const ResultCache::Describe describe = [](const std::string&, std::span<const Dependency>) {
    return TableState{.partitions = {{"p", 1}}};
  };
  EXPECT_NE(results->LookupUnplanned(key, describe).result, nullptr);

  results->InvalidateQuery(key);
  insert();
  results->InvalidateTable("t");
  insert();
  results->InvalidatePartition("t", "p");
  insert();
  results->InvalidateUser("user");
  insert();
  results->Clear();

  ResultWriter begun = results->BeginInsert(key, versions);
  ResultWriter writer = std::move(begun);
  Check(writer.Append("two", 1));
  Check(writer.Commit());
  begun = std::move(writer);
  const auto compute = [] { return QueryResult{"three", 1}; };
  EXPECT_EQ(
      Take(results->GetOrCompute(key, versions, compute, CallContext{}, ResultOptions{}))->bytes,
      "two");

  ResultCacheOptions options = results->options();
  options.max_row_count = 1;
  Check(results->SetOptions(options));
  EXPECT_EQ(results->Insert({"other"}, versions, {"", 2}).code(), StatusCode::kTooLarge);
  EXPECT_EQ(results->stats().refusals.at(StatusCode::kTooLarge), 1U);
  EXPECT_EQ(results->stats().refused_count, 1U);
}

TEST(ApiV1, PartitionResults) {
  const auto results = Take(ResultCache::Open({.settle_time = 0s}));
  const std::vector<Dependency> days = {{"t", "1", 1}, {"t", "2", 1}};
  PartitionPlan first = results->PlanPartitions({"daily"}, days);
  PartitionPlan plan = std::move(first);
  Check(plan.Put(0, {"monday", 1}));
  Check(plan.Commit());
  plan = results->PlanPartitions({"daily"}, days, {}, {});
  EXPECT_EQ(plan.pieces()[0]->bytes, "monday");
  EXPECT_EQ(plan.missing(), (std::vector<PartitionPlan::Range>{{1, 2}}));
}

}  // namespace
}  // namespace datacache::v1
