// Scans by Arrow's dataset scanner, of an origin 20 ms away: with the cache, beside Arrow alone and
// beside local files. A scan includes the discovery of its dataset.
#include <map>
#include <thread>

#include <arrow/filesystem/localfs.h>

#include "datacache/arrow.h"
#include "support/arrow_sales.h"
#include "support/s3_origin.h"
#include "support/stopwatch.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

using example::ValueOf;

struct Lake {
  // The contenders own it, because Arrow's S3 client must end before main returns.
  static std::shared_ptr<Lake> Shared() {
    static std::weak_ptr<Lake> shared;
    std::shared_ptr<Lake> lake = shared.expired() ? std::make_shared<Lake>() : shared.lock();
    shared = lake;
    return lake;
  }

  Lake() {
    for (auto [name, sales] : datasets) {
      sales.directory = folder.path() / name;
      if (IsCheckRun()) sales.month_count = sales.rows_per_month = 3;
      WriteSales(std::make_shared<arrow::fs::LocalFileSystem>(), sales);
    }
    s3.emplace(folder.path(), std::chrono::milliseconds(20));
    std::this_thread::sleep_for(std::chrono::seconds(2));  // until the objects' dates have settled
  }

  const example::ArrowRuntime runtime;
  const std::map<std::string, example::SalesDataset> datasets{
      {"large", {"", "parquet", 24, 1'000'000}},
      {"small", {"", "parquet", 200, 20'000}},
      {"ipc", {"", "arrow", 8, 2'000'000}}};
  test::TempDir folder;
  std::optional<example::S3Origin> s3;
  std::map<std::string, uint64_t> first_answers;
};

enum class Reader { kLocal, kMapped, kPlain, kChecked, kImmutable, kMemoryTier };

struct ScanCase {
  std::string dataset;
  Reader reader;
  bool is_cold = false;
  bool is_tuned = false;  // for a distant origin: more files at once, and more threads
};

class ArrowContender {
 public:
  explicit ArrowContender(ScanCase scan_case) : case_(std::move(scan_case)) {
    if (case_.reader >= Reader::kPlain) inner_ = example::ConnectToS3(lake_->s3->endpoint());
    Open();
    Scan();  // a cold scan too finds its connections open
    if (cache_) example::Check(cache_->Flush());
  }

  void Measure(benchmark::State& state) {
    if (case_.is_cold && cache_) example::Check(cache_->Clear());
    lake_->s3->TakeTraffic();
    const int scan_count = case_.is_cold || IsCheckRun() ? 1 : 5;
    for ([[maybe_unused]] const auto iteration : state) {
      const double seconds = SecondsOf([&] {
        for (int i = 0; i < scan_count; ++i) Scan();
      });
      state.SetIterationTime(seconds);
      state.counters["seconds"] = seconds / scan_count;
    }
    if (cache_) example::Check(cache_->Flush());
    const example::Traffic traffic = lake_->s3->TakeTraffic();
    state.counters["requests"] = static_cast<double>(traffic.request_count) / scan_count;
    state.counters["origin_MB"] = static_cast<double>(traffic.body_bytes) / 1e6 / scan_count;
  }

 private:
  void Open() {
    arrow::fs::LocalFileSystemOptions local;
    local.use_mmap = case_.reader == Reader::kMapped;
    system_ = inner_ ? inner_ : std::make_shared<arrow::fs::LocalFileSystem>(local);
    if (case_.reader < Reader::kChecked) return;
    Options options{.block_cache = {.disks = {{directory_.path(), uint64_t{1} << 30}}}};
    if (case_.reader == Reader::kMemoryTier)
      options.block_cache.memory_tier_bytes = uint64_t{1} << 30;
    cache_ = ValueOf(DataCache::Open(options));
    ArrowOptions adapter;
    if (case_.reader >= Reader::kImmutable)
      adapter.freshness = {
          {.freshness = Freshness::kImmutable, .listing_max_age = std::chrono::hours(1)}};
    system_ = ValueOf(WrapArrowFileSystem(cache_, inner_, adapter));
  }

  void Scan() {
    example::SalesDataset sales = lake_->datasets.at(case_.dataset);
    sales.directory = (inner_ ? "lake" : lake_->folder.path()) / case_.dataset;
    example::Check(arrow::io::SetIOThreadPoolCapacity(case_.is_tuned ? 32 : 8));
    const uint64_t answer =
        ScanSales(system_, sales, {sales.format == "arrow", case_.is_tuned ? 16 : 4});
    Require(lake_->first_answers.try_emplace(case_.dataset, answer).first->second == answer,
            "the answers differ");
  }

  const ScanCase case_;
  const std::shared_ptr<Lake> lake_ = Lake::Shared();
  test::TempDir directory_;
  std::shared_ptr<DataCache> cache_;
  example::ArrowSystem inner_;
  example::ArrowSystem system_;
};

void RegisterAll() {
  const auto add = [](const std::string& name, const ScanCase& scan_case) {
    Register("arrow_scans/" + name,
             [=, contender = std::shared_ptr<ArrowContender>()](benchmark::State& state) mutable {
               if (!contender) contender = std::make_shared<ArrowContender>(scan_case);
               contender->Measure(state);
             })
        ->Iterations(1)
        ->UseManualTime();
  };
  for (const std::string size : {"large", "small"}) {
    for (const bool is_tuned : {false, true}) {
      const std::string cold = size + " files, cold" + (is_tuned ? ", tuned/" : "/");
      add(cold + "datacache", {size, Reader::kChecked, true, is_tuned});
      add(cold + "datacache, immutable", {size, Reader::kImmutable, true, is_tuned});
      add(cold + "Arrow alone", {size, Reader::kPlain, true, is_tuned});
    }
    add(size + " files, warm/datacache", {size, Reader::kChecked});
    add(size + " files, warm/datacache, immutable", {size, Reader::kImmutable});
    add(size + " files, warm/local files", {size, Reader::kLocal});
  }
  add("IPC/datacache", {"ipc", Reader::kMemoryTier});
  add("IPC/datacache without the tier", {"ipc", Reader::kImmutable});
  add("IPC/local files", {"ipc", Reader::kLocal});
  add("IPC/mapped local files", {"ipc", Reader::kMapped});
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
