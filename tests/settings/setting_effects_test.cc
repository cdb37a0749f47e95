// Shows that each setting has its effect, by observing a running cache without it and with it. A
// live setting is changed by Set, and any other in the file before the cache is opened.
#include <atomic>
#include <fstream>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

// A cache on the disk "a" of a simulated machine, and the things to look at.
class Rig : public CacheFixture {
 public:
  void TestBody() override {}

  void Start(const std::string& text) {
    std::ofstream(directory.path() / "conf") << text;
    const Options base = {.block_cache = {.disks = {{"a", MiB(4)}}}, .scan = {.fill = Fill::kSync}};
    if (text.find("direct_io") == std::string::npos) Simulate();
    options = ValueOf(LoadOptions(directory.path() / "conf", base));
    if (!sim) options.block_cache.disks[0].path = directory.path();
    if (sim) SetVolumeUse(70);
    Open();
  }

  void SetVolumeUse(uint64_t percent) { sim->SetVolume({1, MiB(100), MiB(100 - percent)}); }

  void After(std::chrono::seconds time) {
    clock->Advance(time);
    Maintain();
  }

  uint64_t Cached(uint64_t size = MiB(1)) {
    Read(RemoteFile(1, size));
    return CachedBytes(RemoteFile(1, size));
  }

  uint64_t KeepsPage(size_t size = 100) {
    return cache->page_cache().Insert("k", Bytes(size)).cached() ? 1 : 0;
  }

  uint64_t CachedAfterRestart() {
    Cached();
    Open();
    return disk().used_bytes;
  }

  // In MiB, once the volume has been this full for so long. The simulated volume does not count us.
  uint64_t QuotaAfter(uint64_t percent, std::chrono::seconds time) {
    Cached(MiB(11));
    After(0s);
    SetVolumeUse(percent);
    After(10s);
    After(time);
    return disk().capacity_bytes / MiB(1);
  }

  uint64_t PercentLeftOf(uint64_t percent) {
    Cached(disk().data_capacity_bytes * percent / 100);
    Maintain();
    return (disk().used_bytes * 100 + KiB(1024)) / disk().data_capacity_bytes;
  }

  // Runs `work` while an operation of this kind, which `stall` causes, waits for the disk.
  void WhileStalled(SimOp op, const std::function<void()>& stall,
                    const std::function<void()>& work) {
    Event is_stalled;
    Event may_go_on;
    std::atomic<bool> is_first = true;
    sim->Intercept([&](const SimCall& call) {
      if (call.op == op && call.is_data && is_first.exchange(false)) {
        is_stalled.Set();
        may_go_on.Wait();
      }
      return 0;
    });
    std::jthread staller(stall);
    is_stalled.Wait();
    work();
    may_go_on.Set();
    staller.join();
    EXPECT_OK(cache->Flush());
    sim->Intercept({});
  }

  uint64_t PendingWhileStalled() {
    uint64_t bytes = 0;
    WhileStalled(
        SimOp::kWrite, [this] { Read(RemoteFile(9, MiB(1))); },
        [&] {
          for (uint64_t i = 0; i < 2; ++i) Read(RemoteFile(i, MiB(1)));
          bytes = cache->metrics().scan.pending_fill_bytes;
        });
    return bytes / MiB(1);
  }

  // A source that stands in for a disk gets four times its usual time, by the real clock. These
  // times are long, so that a busy machine cannot make it late.
  uint64_t BypassedBehindASlowRead() {
    const RemoteFile file(1, MiB(1));
    const auto source = std::make_shared<PatternSource>(
        file.seed, [this](uint64_t, const CallContext&) { return clock->Advance(10s), Status(); });
    CachedFile opened = cache->OpenFile(file.id, source);
    EXPECT_TRUE(ReadsPattern(opened, file.seed, 0, file.id.size_bytes));
    sim->Intercept([this](const SimCall&) { return clock->Advance(100s), 0; });
    for (int i = 0; i < 40; ++i) Cached();
    WhileStalled(SimOp::kRead, [this] { Cached(); }, [this] { Cached(); });
    return cache->metrics().scan.reads.bypassed_bytes;
  }

  Dependency Partition(const std::string& name, std::chrono::seconds age = 1h) const {
    return {"t", name, uint64_t{1},
            std::chrono::system_clock::from_time_t(clock->UnixSeconds()) - age};
  }

  // Stores results, and says how many of them hit after `wait`.
  uint64_t ResultHits(int count, const QueryResult& result = {}, const ResultOptions& query = {},
                      std::chrono::seconds age = 1h, std::chrono::seconds wait = 0s) {
    const Dependency read[] = {Partition("p", age)};
    ResultCache& results = cache->result_cache();
    for (int i = 0; i < count; ++i)
      static_cast<void>(results.Insert({std::to_string(i)}, read, result, query));
    clock->Advance(wait);
    for (int i = 0; i < count; ++i) results.Lookup({std::to_string(i)}, read, query);
    return results.stats().whole_hit_count;
  }

  uint64_t PiecesKept(const ResultOptions& query = {}) {
    const Dependency partitions[] = {Partition("a"), Partition("b"), Partition("c")};
    PartitionPlan plan = cache->result_cache().PlanPartitions({"q"}, partitions, {}, query);
    for (size_t i = 0; i < std::size(partitions); ++i) static_cast<void>(plan.Put(i, {}));
    static_cast<void>(plan.Commit());
    return cache->result_cache().stats().cached_piece_count;
  }
};

struct Effect {
  std::string name;
  std::string value;
  std::function<uint64_t(Rig&)> probe;
  uint64_t without;
  uint64_t with;
  std::string others{};  // lines that both runs have
};

std::vector<Effect> BlockEffects() {
  const std::string follows = "datacache_disk_size = auto\n";  // 10M at the open
  const std::string early =
      "datacache_block_size = 4K\nenable_evict_file_cache_in_advance = true\n";
  const auto hot_blocks_after_a_scan = [](Rig& rig) {
    for (int i = 0; i < 2; ++i) rig.Cached();
    rig.Read(RemoteFile(2, MiB(8)));
    return rig.CachedBytes(RemoteFile(1, MiB(1)));
  };
  const auto written_bytes = [](Rig& rig) {
    FileWriter writer = rig.cache->BeginFile({.purpose = WritePurpose::kBaseCompaction});
    writer.Append(Bytes(5000));
    EXPECT_OK(writer.Commit({"f", 5000, 1}));
    return writer.counters().cache_write_bytes;
  };
  const auto index_pages = [](Rig& rig) {
    rig.Read(RemoteFile(1, 100), {.kind = DataKind::kIndex});
    return rig.cache->page_cache().stats().page_count;
  };
  const auto filled_by_a_query = [](Rig& rig) {
    rig.Read(RemoteFile(1, MiB(2)), {.query = std::make_shared<QueryContext>()});
    return rig.disk().used_bytes +
           rig.disk().queues[0].share_bytes * (rig.disk().in_memory ? 1 : 0);
  };
  return {
      {"datacache_enable", "false",
       [](Rig& rig) { return rig.Cached() + rig.KeepsPage() + rig.ResultHits(1); }, MiB(1) + 2, 1},
      {"disable_storage_page_cache", "true",
       [](Rig& rig) { return rig.Cached() + rig.KeepsPage(); }, MiB(1) + 1, MiB(1)},
      {"block_cache_enable", "false", [](Rig& rig) { return rig.Cached() + rig.KeepsPage(); },
       MiB(1) + 1, 1},
      {"datacache_mem_size", "1M", [](Rig& rig) { return rig.KeepsPage(MiB(2)); }, 1, 0},
      {"datacache_disk_path", "a;b;c;d", [](Rig& rig) { return rig.Cached(MiB(8)); }, KiB(3840),
       MiB(8)},
      {"datacache_disk_size", "2%", [](Rig& rig) { return rig.Cached(MiB(8)); }, KiB(3840),
       KiB(1792)},
      {"file_cache_path",
       R"([{"path":"m","storage":"memory","total_size":"8M","query_limit":"1M","ttl_percent":100,"normal_percent":0,"index_percent":0,"disposable_percent":0}])",
       filled_by_a_query, MiB(2), MiB(1)},
      {"datacache_block_size", "64K",
       [](Rig& rig) { return rig.ReadRange(RemoteFile(1, MiB(1)), 0, 1); }, KiB(256), KiB(64)},
      {"datacache_eviction_policy", "lru", hot_blocks_after_a_scan, MiB(1), 0},
      {"datacache_persistence_enable", "false", &Rig::CachedAfterRestart, MiB(1), 0},
      {"clear_file_cache", "true", &Rig::CachedAfterRestart, MiB(1), 0},
      {"datacache_multi_process", "true",
       [](Rig& rig) { return DataCache::Open(rig.options).ok() ? 1U : 0U; }, 0, 1, "# direct_io\n"},
      {"datacache_direct_io_enable", "true",
       [](Rig& rig) { return rig.Cached() + (rig.disk().direct_io ? 1 : 0); }, MiB(1), MiB(1) + 1,
       "# direct_io\n"},
      {"datacache_max_flying_memory_mb", "1", &Rig::PendingWhileStalled, 3, 1,
       "enable_datacache_async_populate_mode = true\n"},
      {"enable_datacache_async_populate_mode", "true",
       [](Rig& rig) {
         std::atomic<uint64_t> own_writes = 0;
         rig.sim->Intercept([&, caller = std::this_thread::get_id()](const SimCall& call) {
           own_writes +=
               call.op == SimOp::kWrite && call.is_data && std::this_thread::get_id() == caller ? 1
                                                                                                : 0;
           return 0;
         });
         rig.Cached();
         rig.Close();
         return own_writes.load();
       },
       4, 0},
      {"datacache_inline_item_count_limit", "0",
       [](Rig& rig) { return rig.Cached(100), rig.disk().used_bytes; }, 0, 4096},
      {"datacache_max_file_count", "1",
       [](Rig& rig) { return rig.Cached(), rig.Read(RemoteFile(2, 9000)), rig.disk().file_count; },
       2, 1},
      {"populate_datacache_mode", "never", [](Rig& rig) { return rig.Cached(); }, MiB(1), 0},
      {"enable_datacache_io_adaptor", "false", &Rig::BypassedBehindASlowRead, MiB(1), 0},
      {"enable_file_metacache", "false", index_pages, 1, 0},
      {"enable_file_cache_keep_base_compaction_output", "true", written_bytes, 0, 5000},
      {"enable_datacache_disk_auto_adjust", "false",
       [](Rig& rig) { return rig.QuotaAfter(95, 0s); }, 0, 10, follows},
      {"disk_high_level", "96", [](Rig& rig) { return rig.QuotaAfter(95, 0s); }, 0, 10, follows},
      {"disk_safe_level", "70", [](Rig& rig) { return rig.QuotaAfter(50, 2h); }, 30, 20, follows},
      {"disk_low_level", "40", [](Rig& rig) { return rig.QuotaAfter(50, 2h); }, 30, 10, follows},
      {"datacache_disk_adjust_interval_seconds", "60",
       [](Rig& rig) { return rig.QuotaAfter(95, 40s); }, 0, 10, follows},
      {"datacache_disk_idle_seconds_for_expansion", "60",
       [](Rig& rig) { return rig.QuotaAfter(50, 60s); }, 10, 30, follows},
      {"datacache_min_disk_quota_for_adjustment", "31M",
       [](Rig& rig) { return rig.QuotaAfter(50, 2h); }, 30, 10, follows},
      {"enable_evict_file_cache_in_advance", "true", [](Rig& rig) { return rig.PercentLeftOf(95); },
       95, 85, "datacache_block_size = 4K\n"},
      {"file_cache_enter_need_evict_cache_in_advance_percent", "96",
       [](Rig& rig) { return rig.PercentLeftOf(95); }, 85, 95, early},
      {"file_cache_exit_need_evict_cache_in_advance_percent", "50",
       [](Rig& rig) { return rig.PercentLeftOf(95); }, 85, 50, early},
  };
}

std::vector<Effect> ResultEffects() {
  const auto large_results = [](Rig& rig) {
    return rig.ResultHits(5, {std::string(KiB(600), 'x')});
  };
  return {
      {"datacache_result_cache_enable", "false", [](Rig& rig) { return rig.ResultHits(1); }, 1, 0},
      {"cache_enable_sql_mode", "false",
       [](Rig& rig) { return rig.ResultHits(1, {}, {.use_whole_results = true}); }, 1, 0},
      {"enable_sql_cache", "false",
       [](Rig& rig) {
         return rig.ResultHits(2), rig.ResultHits(1, {}, {.use_whole_results = true});
       },
       3, 1},
      {"cache_enable_partition_mode", "false",
       [](Rig& rig) { return rig.PiecesKept({.use_partition_results = true}); }, 3, 0},
      {"enable_partition_cache", "false",
       [](Rig& rig) {
         const uint64_t by_default = rig.PiecesKept();
         return by_default + rig.PiecesKept({.use_partition_results = true});
       },
       6, 3},
      {"cache_last_version_interval_second", "30",
       [](Rig& rig) { return rig.ResultHits(1, {}, {}, 60s); }, 0, 1},
      {"cache_result_max_row_count", "9", [](Rig& rig) { return rig.ResultHits(1, {"", 10}); }, 1,
       0},
      {"cache_result_max_data_size", "500K", large_results, 5, 0},
      {"cache_max_partition_count", "2", [](Rig& rig) { return rig.PiecesKept(); }, 3, 2},
      {"query_cache_max_size_mb", "2", large_results, 5, 3, "query_cache_elasticity_size_mb = 0\n"},
      {"query_cache_elasticity_size_mb", "0", large_results, 5, 3, "query_cache_max_size_mb = 2\n"},
      {"sql_cache_manage_num", "2", [](Rig& rig) { return rig.ResultHits(5); }, 5, 2},
      {"expire_sql_cache_in_fe_second", "300",
       [](Rig& rig) { return rig.ResultHits(1, {}, {}, 1h, 301s); }, 1, 0},
  };
}

TEST(SettingEffects, EverySettingShowsItsEffect) {
  std::map<std::string, bool> untested;  // and whether it is live
  for (const Setting& setting : ListSettings({})) untested[setting.name] = setting.is_live;
  untested.erase("file_cache_ttl_seconds");    // the admin routes' test sets it
  untested.erase("enable_datacache_sharing");  // and tests/cluster these
  untested.erase("enable_trace_historical_node");
  // The settings file's test follows these to their options, which have tests of their own.
  for (const char* name :
       {"memory_disk_size", "memory_tier_size", "high_priority_page_percent", "disk_io_engine",
        "slru_protected_percent", "size_estimates_enable", "max_source_request_size",
        "max_read_ahead_size", "prefetch_threads", "fill_table_types", "cluster_node_id",
        "cluster_group", "result_sharing_enable", "member_history_seconds", "peer_timeout_ms"}) {
    untested.erase(std::string("datacache_") + name);
  }

  for (const std::vector<Effect>& effects : {BlockEffects(), ResultEffects()}) {
    for (const Effect& effect : effects) {
      const bool is_live = untested.at(effect.name);
      untested.erase(effect.name);
      Rig without;
      without.Start(effect.others);
      EXPECT_EQ(effect.probe(without), effect.without) << effect.name;
      Rig with;
      with.Start(is_live ? effect.others : effect.others + effect.name + " = " + effect.value);
      ASSERT_OK(with.cache->Set(effect.name, effect.value)) << effect.name;
      EXPECT_EQ(effect.probe(with), effect.with) << effect.name;
    }
  }
  for (const auto& [name, is_live] : untested)
    ADD_FAILURE() << name << " has no test of its effect";
}

}  // namespace
}  // namespace datacache::test
