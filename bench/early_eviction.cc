// What early eviction gains a full cache, in the time of a fill, and costs it, in hits. Blocks are
// asked for with a Zipf-like skew, in bursts that fit into the room which it keeps free.
#include <algorithm>
#include <chrono>
#include <random>

#include "base/access.h"
#include "block/block_store.h"
#include "support/cache_fixture.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

constexpr uint64_t kBlockBytes = 256 << 10;

void FillInBursts(benchmark::State& state, bool evicts_early) {
  const uint64_t room_count = IsCheckRun() ? 64 : 1000;
  const test::TempDir directory;
  const auto store = test::ValueOf(
      internal::BlockStore::Open({.disks = {{directory.path(), room_count * kBlockBytes}},
                                  .early_eviction = {.enabled = evicts_early}},
                                 {}, {.maintenance_period = {}}));
  const auto cache = internal::Access::MakeUnique<BlockCache>(store);
  const test::Bytes bytes = test::Pattern(1, 0, kBlockBytes);
  BlockKey key{{"file", 4 * room_count * kBlockBytes, 1}};
  std::mt19937_64 random(1);
  std::vector<double> fill_micros;
  const auto request = [&](uint64_t count) {
    for (uint64_t i = 0; i < count; ++i) {
      key.block_id = random() % (1 + random() % (1 + random() % (4 * room_count)));
      std::byte byte{};
      if (cache->Read(key, 0, {&byte, 1}).ok()) continue;
      const auto start = std::chrono::steady_clock::now();
      Require(cache->Write(key, bytes).ok(), "a block was not stored");
      fill_micros.push_back(
          std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start)
              .count());
    }
  };
  request(4 * room_count);
  fill_micros.clear();

  constexpr uint64_t kBursts = 24;
  for ([[maybe_unused]] const auto iteration : state) {
    for (uint64_t burst = 0; burst < kBursts; ++burst) {
      store->Maintain();
      request(room_count / 4);
    }
  }
  std::sort(fill_micros.begin(), fill_micros.end());
  state.counters["fill_p50_us"] = fill_micros.at(fill_micros.size() / 2);
  state.counters["fill_p99_us"] = fill_micros.at(fill_micros.size() * 99 / 100);
  const uint64_t request_count = kBursts * (room_count / 4);
  state.counters["hit_percent"] =
      100 - 100 * static_cast<double>(fill_micros.size()) / static_cast<double>(request_count);
}

void RegisterAll() {
  for (const bool is_on : {false, true}) {
    Register(std::string("early_eviction/") + (is_on ? "on" : "off") + "/datacache",
             [is_on](benchmark::State& state) { FillInBursts(state, is_on); })
        ->Iterations(1);
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
