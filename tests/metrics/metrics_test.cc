#include <cerrno>
#include <sstream>

#include "support/cache_fixture.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class MetricsText : public CacheFixture {
 protected:
  MetricsText() { Simulate(); }

  // Of the line that is `name`, then `separator`, then a number.
  static double ValueIn(const std::string& text, const std::string& name,
                        const std::string& separator) {
    const size_t at = text.find(std::string("\n").append(name).append(separator));
    if (at == std::string::npos) throw std::runtime_error("there is no " + name);
    return std::stod(text.substr(at + 1 + name.size() + separator.size()));
  }
  double Metric(const std::string& name) const {
    return ValueIn(cache->PrometheusText(), "datacache_" + name, " ");
  }
  double Var(const std::string& name) const {
    return ValueIn("\n" + cache->VarsText(), name, " : ");
  }
};

TEST_F(MetricsText, CountersEqualACountingSourcesAndDisks) {
  Open();
  const RemoteFile remote(1, MiB(6));
  const auto source = std::make_shared<PatternSource>(
      1, [this](uint64_t, const CallContext&) { return clock->Advance(3ms), Status(); });
  CachedFile file = cache->OpenFile(remote.id, source);
  uint64_t asked_bytes = 0;
  for (uint64_t i = 0; i < 200; asked_bytes += 1 + i++ * 500) {
    ASSERT_TRUE(ReadsPattern(file, 1, i * 777'777 % MiB(5), 1 + i * 500,
                             {.fill = i % 7 == 0 ? Fill::kNone : Fill::kSync}));
  }
  const auto call_count = static_cast<double>(source->ranges().size());
  EXPECT_EQ(Metric("read_bytes_total"), asked_bytes);
  EXPECT_EQ(Metric("source_read_bytes_total"), source->bytes());
  EXPECT_EQ(Metric("source_reads_total"), call_count);
  EXPECT_NEAR(Metric("source_read_duration_seconds_sum"), 0.003 * call_count, 1e-9);
  EXPECT_EQ(Metric(R"(source_read_duration_seconds_bucket{le="0.002048"})"), 0);
  EXPECT_EQ(Metric(R"(source_read_duration_seconds_bucket{le="+Inf"})"),
            Metric("source_read_duration_seconds_count"));
  EXPECT_GT(Metric(R"(source_read_duration_seconds_bucket{le="0.004096"})"), 0.9 * call_count);
  EXPECT_EQ(Metric(R"(disk_read_bytes_total{disk="a"})"), sim->data_read_bytes());
  EXPECT_EQ(Metric(R"(disk_written_bytes_total{disk="a"})"), sim->data_written_bytes());
  EXPECT_EQ(Metric("cache_write_bytes_total"), sim->data_written_bytes());
  EXPECT_GT(Var("a_file_cache_total_evict_size"), 0);
  EXPECT_EQ(Var("a_file_cache_cache_size") + Var("a_file_cache_evict_by_self_lru_normal"),
            sim->data_written_bytes());
}

TEST_F(MetricsText, ErrorsAreCountedByCause) {
  Open();
  const RemoteFile remote(1, kBlock);
  Read(remote);
  for (const auto& [op, error] :
       {std::pair(SimOp::kRead, EIO), {SimOp::kWrite, EIO}, {SimOp::kWrite, ENOSPC}}) {
    sim->Intercept([failing = op, code = error](const SimCall& call) {
      return call.op == failing && call.is_data ? code : 0;
    });
    Read(op == SimOp::kRead ? remote : RemoteFile(2, kBlock));
  }
  sim->Intercept({});
  for (const std::string cause : {"read", "write", "no_space"})
    EXPECT_EQ(Metric(R"(disk_errors_total{disk="a",cause=")" + cause + "\"}"), 1);
  EXPECT_EQ(Metric(R"(disk_errors_total{disk="a",cause="metadata"})"), 0);
  EXPECT_EQ(Metric(R"(disk_state{disk="a",state="full"})"), 1);

  CachedFile file =
      cache->OpenFile(RemoteFile(3, MiB(1)).id,
                      std::make_shared<PatternSource>(3, [](uint64_t offset, const CallContext&) {
                        if (offset > 0) throw std::runtime_error("thrown");
                        return Status(StatusCode::kSourceChanged, "");
                      }));
  EXPECT_FALSE(ReadsPattern(file, 3, 0, 1));
  EXPECT_THROW(ReadsPattern(file, 3, kBlock, 1), std::runtime_error);
  EXPECT_EQ(Metric(R"(source_errors_total{cause="source changed"})"), 1);
  EXPECT_EQ(Metric(R"(source_errors_total{cause="exception"})"), 1);
}

TEST_F(MetricsText, ThePageAndResultCachesAreThere) {
  Open();
  const Dependency read[] = {{"t", "", uint64_t{1}}};
  for (int i = 0; i < 3; ++i) {
    ASSERT_OK(
        cache->page_cache().GetOrLoad("k", [this] { return cache->page_cache().Allocate(10); }));
    ASSERT_OK(cache->result_cache().GetOrCompute({"q"}, read, [] { return QueryResult(); }));
  }
  EXPECT_FALSE(cache->result_cache().Insert({"large"}, read, {"", 1'000'000}).ok());
  EXPECT_EQ(Metric("page_hits_total"), 2);
  EXPECT_EQ(Metric("page_load_duration_seconds_count"), 1);
  EXPECT_EQ(Metric(R"(result_hits_total{kind="whole"})"), 2);
  EXPECT_EQ(Metric("result_compute_duration_seconds_count"), 1);
  EXPECT_EQ(Metric(R"(result_refusals_total{cause="too large"})"), 1);
  EXPECT_EQ(Var("cache_mode_sql"), 3);
  EXPECT_EQ(Var("cache_hit_sql"), 2);
  EXPECT_EQ(Var("query_cache_sql_total_count"), 1);
}

TEST_F(MetricsText, APathStaysTextInALabelAndAName) {
  options.block_cache.disks = {{"/a \"b\"\\\n\xFF", MiB(4)}};
  Open();
  Read(RemoteFile(1, kBlock), {.ttl = 1h});
  EXPECT_EQ(Metric("disk_used_bytes{disk=\"/a \\\"b\\\"\\\\\\n\uFFFD\"}"), kBlock);
  EXPECT_EQ(Var("_a_\"b\"\\_\xFF_file_cache_ttl_cache_lru_queue_element_count"), 1);
}

TEST_F(MetricsText, AQuerysCountersPrintAsAProfileInEitherVocabulary) {
  const ReadCounters counters{
      .read_bytes = 7, .cache_read_bytes = 5, .cache_read_time = 1'020'300ns};
  EXPECT_TRUE(ProfileText(counters).starts_with(
      "- BytesRead: 7\n- DataCacheReadBytes: 5\n- DataCacheReadCounter: 0\n- DataCacheReadTimer: "
      "1.020 ms\n"));
  EXPECT_TRUE(ProfileText(counters, ProfileNames::kDoris)
                  .starts_with("- BytesRead: 7\n- BytesScannedFromCache: 5\n"));
}

TEST_F(MetricsText, TheHistoryHasASampleForEachTenSecondsOfADay) {
  Open();
  for (int i = 0; i < 2; ++i) {
    Read(RemoteFile(1, 1000));
    clock->Advance(10s);
    Maintain();
  }
  const std::vector<ReadSample> history = cache->read_history();
  ASSERT_EQ(history.size(), 2);
  EXPECT_EQ(history[0].read_bytes - history[0].cache_read_bytes, 1000);
  EXPECT_EQ(history[1].cache_read_bytes, 1000);
  for (int i = 0; i < 9000; ++i) {
    clock->Advance(10s);
    Maintain();
  }
  EXPECT_EQ(cache->read_history().size(), 8640);
}

}  // namespace
}  // namespace datacache::test
