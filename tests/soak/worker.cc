#include "soak/worker.h"

#include <malloc.h>

#include <fstream>
#include <iostream>
#include <map>
#include <random>
#include <thread>

#include "base/sync/mutex.h"
#include "base/text.h"
#include "soak/changing_table.h"
#include "support/bytes.h"

namespace datacache::soak {
namespace {

using namespace std::chrono_literals;
using example::Check;
using example::ValueOf;
using internal::Concat;
using Random = std::mt19937_64;

// Counts what the worker has done, by name. Thread-safe.
class EventCounts {
 public:
  // Returns the count before the addition.
  uint64_t Add(const std::string& what, uint64_t count = 1) {
    const internal::MutexLock lock(mutex_);
    return (counts_[what] += count) - count;
  }

  std::map<std::string, uint64_t> Get() const {
    const internal::MutexLock lock(mutex_);
    return counts_;
  }

 private:
  mutable internal::Mutex mutex_;
  std::map<std::string, uint64_t> counts_ ABSL_GUARDED_BY(mutex_);
};

class Engine {
 public:
  Engine(const WorkerPlan& plan, EventCounts& events)
      : plan_(plan),
        events_(events),
        table_(plan.directory / "origin"),
        file_bytes_(file_size(plan.directory / "origin" / ChangingTable::NameOf(0))),
        cache_(ValueOf(DataCache::Open(
            {.page_cache = {.capacity_bytes = 8 << 20},
             .block_cache = {.disks = {{plan.directory / plan.name / "a", 4 * file_bytes_},
                                       {plan.directory / plan.name / "b", 4 * file_bytes_}},
                             .block_size_bytes = 64 << 10,
                             .policy =
                                 plan.seed % 2 == 0 ? EvictionPolicy::kSlru : EvictionPolicy::kAuto,
                             .direct_io = plan.seed % 3 == 0,
                             .memory_tier_bytes = 4 << 20},
             .result_cache = {.settle_time = 0s}}))) {}

  ~Engine() {
    const Metrics metrics = cache_->metrics();
    Count("kB from the cache", metrics.scan.reads.cache_read_bytes / 1000);
    Count("kB from the origin", metrics.scan.reads.source_read_bytes / 1000);
    Count("kB from the memory tier", metrics.block_cache.memory_tier.hit_bytes / 1000);
    Count("result hits",
          metrics.result_cache.whole_hit_count + metrics.result_cache.piece_hit_count);
    for (const DiskStats& disk : metrics.block_cache.disks) {
      Count("evictions", disk.evicted_count);
      Count("disk faults", disk.corrupt_count + disk.io_error_count);
    }
  }

  // Call it while no query runs. A database's buffer pool grows by itself for many minutes, which
  // would pass for a leak of ours, so each database is used only for a while.
  void RenewDatabase() {
    database_.reset();
    database_ = example::OpenDatabase();
    Check(AttachToDuckDb(
        *cache_, *database_->instance,
        {.read_options =
             [](const std::string& url) { return ReadOptions{.table = "sales", .partition = url}; },
         .http = {.proxy = ""}}));
  }

  void Scan(Random& random) {
    const size_t file = random() % ChangingTable::kFileCount;
    const size_t query = random() % ChangingTable::kQueryCount;
    const uint64_t generation = table_.GenerationOf(file);
    if (const Result<QueryResult> result = Run(file, query); result.ok())
      Verify("scans", file, query, generation, *result);
  }

  void AskForAWholeResult(Random& random) {
    const size_t file = random() % ChangingTable::kFileCount;
    const size_t query = random() % ChangingTable::kQueryCount;
    const auto versions = [&] { return std::vector{VersionOf(file)}; };
    const std::vector<Dependency> current = versions();
    const auto result = cache_->result_cache().GetOrCompute({Concat(query, " of ", file)}, current,
                                                            [&] { return Run(file, query); }, {},
                                                            {.recheck = versions});
    if (result.ok()) Verify("whole results", file, query, GenerationIn(current[0]), **result);
  }

  void AskForPieces(Random& random) {
    const size_t query = random() % ChangingTable::kQueryCount;
    const auto versions = [&] {
      std::vector<Dependency> all(ChangingTable::kFileCount);
      for (size_t file = 0; file < all.size(); ++file) all[file] = VersionOf(file);
      return all;
    };
    const std::vector<Dependency> current = versions();
    PartitionPlan plan =
        cache_->result_cache().PlanPartitions({Concat(query)}, current, {}, {.recheck = versions});
    for (size_t file = 0; file < current.size(); ++file) {
      if (!plan.pieces()[file]) {
        Result<QueryResult> piece = Run(file, query);
        if (!piece.ok()) return;
        static_cast<void>(plan.Put(file, *std::move(piece)));
      }
      Verify("pieces", file, query, GenerationIn(current[file]), *plan.pieces()[file]);
    }
    static_cast<void>(plan.Commit());  // refused after a clear or a replacement
  }

  void UsePages(Random& random) {
    for (int i = 0; i < 100; ++i) {
      const uint64_t key = random() % 2000;
      const PageHandle page = ValueOf(cache_->page_cache().GetOrLoad(
          Concat(key),
          [&] {
            Result<Page> fresh = cache_->page_cache().Allocate(64 + key * key / 100);
            if (fresh.ok()) test::FillPattern(key, 0, fresh->bytes());
            return fresh;
          },
          {}, {.table = "sales"}));
      if (page.bytes().empty() || !test::IsPattern(key, 0, page.bytes()))
        throw std::runtime_error("a wrong page");
    }
    Count("pages", 100);
  }

  // Takes each kind of action in turn.
  void Operate(Random& random) {
    const std::string url = UrlOf(random() % ChangingTable::kFileCount);
    switch (events_.Add("operations") % 6) {
      case 0:
        Check(cache_->Set({{"datacache_disk_size", Concat((1 + random() % 6) * file_bytes_)},
                           {"datacache_mem_size", Concat(1 + random() % 16, "M")}}));
        return Count("resizes");
      case 1: {
        const uint64_t job = ValueOf(cache_->StartWarmUp(
            {.origin = client_.AsWarmUpOrigin(), .files = {{{url}, {}, "sales", url}}}));
        if (random() % 4 == 0) static_cast<void>(cache_->CancelWarmUp(job));  // it may have ended
        const WarmUpStatus ended = ValueOf(cache_->AwaitWarmUp(job));
        return Count("finished warm-ups", ended.state == WarmUpState::kFinished ? 1 : 0);
      }
      case 2:
        Check(random() % 2 == 0 ? cache_->Invalidate(client_.NameOf(url))
                                : cache_->InvalidatePartition("sales", url));
        return Count("invalidations");
      case 3:
        Check(cache_->block_cache().SetTableTtl("sales", std::chrono::seconds(random() % 5)));
        return Check(cache_->Flush());
      case 4:
        if (cache_->PrometheusText().empty()) throw std::runtime_error("no metrics");
        return Check(HotListFromJson(HotListToJson(cache_->hot_list())).status());
      default:
        if (random() % 3 != 0) return;
        Check(cache_->Clear(random() % 2 == 0 ? ClearMode::kSync : ClearMode::kAsync));
        return Count("clears");
    }
  }

  // Resident memory also holds what malloc has kept, which would hide a slow leak.
  void ReportHeap(Random& /*random*/) {
    const struct mallinfo2 heap = mallinfo2();
    const std::filesystem::path unfinished = plan_.heap_file() += ".part";
    std::ofstream(unfinished) << heap.uordblks + heap.hblkhd;
    std::filesystem::rename(unfinished, plan_.heap_file());
  }

 private:
  std::string UrlOf(size_t file) const { return plan_.origin_url + ChangingTable::NameOf(file); }
  Dependency VersionOf(size_t file) const {
    return {"sales", UrlOf(file), table_.GenerationOf(file)};
  }
  static uint64_t GenerationIn(const Dependency& file) {
    return std::get<uint64_t>(file.version.value());
  }
  void Count(const std::string& what, uint64_t count = 1) { events_.Add(what, count); }

  // A query may fail only because its file was replaced under it.
  Result<QueryResult> Run(size_t file, size_t query) {
    const uint64_t generation = table_.GenerationOf(file);
    duckdb::Connection connection(*database_);
    try {
      return QueryResult{ChangingTable::Answer(connection, UrlOf(file), query), 1};
    } catch (const std::runtime_error& error) {
      if (table_.GenerationOf(file) == generation ||
          std::string_view(error.what()).find("changed") == std::string_view::npos)
        throw;
      Count("queries ended by a replacement");
      return Status(StatusCode::kSourceChanged, error.what());
    }
  }

  void Verify(const std::string& what, size_t file, size_t query, uint64_t generation,
              const QueryResult& result) {
    if (!table_.IsRight(file, query, generation, result.bytes))
      throw std::runtime_error(Concat("a wrong answer in ", what, ":\n", result.bytes));
    Count(what);
  }

  const WorkerPlan& plan_;
  EventCounts& events_;
  const ChangingTable table_;
  const uint64_t file_bytes_;
  const HttpClient client_ = ValueOf(HttpClient::Create({.proxy = ""}));
  const std::unique_ptr<DataCache> cache_;
  std::unique_ptr<duckdb::DuckDB> database_;
};

struct Activity {
  void (Engine::*step)(Random&);
  std::chrono::milliseconds pause;
};

constexpr Activity kActivities[] = {
    {&Engine::Scan, 10ms},          {&Engine::Scan, 10ms},     {&Engine::AskForAWholeResult, 20ms},
    {&Engine::AskForPieces, 100ms}, {&Engine::UsePages, 50ms}, {&Engine::Operate, 200ms},
    {&Engine::ReportHeap, 250ms}};

constexpr std::chrono::seconds kDatabaseLife{15};

void RunActivities(Engine& engine, std::chrono::steady_clock::time_point until, Random& seeds) {
  std::vector<std::jthread> threads;
  for (const Activity& activity : kActivities) {
    threads.emplace_back([&, seed = seeds()] {
      Random random(seed);
      do {
        (engine.*activity.step)(random);
        std::this_thread::sleep_for(activity.pause);
      } while (std::chrono::steady_clock::now() < until);
    });
  }
}

}  // namespace

void RunWorker(const WorkerPlan& plan) {
  const auto now = [] { return std::chrono::steady_clock::now(); };
  EventCounts events;
  Random seeds(plan.seed);
  for (const auto end = now() + plan.time; now() < end; events.Add("opens")) {
    Engine engine(plan, events);
    for (const auto close_at = std::min(end, now() + plan.cache_life); now() < close_at;) {
      engine.RenewDatabase();
      RunActivities(engine, std::min(close_at, now() + kDatabaseLife), seeds);
    }
  }
  std::string line = plan.name + ":";
  std::map<std::string, uint64_t> counts = events.Get();
  for (const auto& [what, count] : counts) line += Concat(" ", count, " ", what, ";");
  std::cout << line << std::endl;
  if (counts["disk faults"] > 0) throw std::runtime_error("the cache found its files damaged");
  std::vector<std::string> wanted = {"scans", "kB from the cache", "pages", "resizes"};
  if (plan.time >= kShortestFullSoak)
    wanted.insert(wanted.end(), {"result hits", "evictions", "finished warm-ups", "clears"});
  for (const std::string& what : wanted) {
    if (counts[what] == 0) throw std::runtime_error("there were no " + what);
  }
}

}  // namespace datacache::soak
