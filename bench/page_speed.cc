// The PageCache beside RocksDB's two caches and LevelDB's, each through its public interface.
#include <leveldb/cache.h>
#include <rocksdb/cache.h>

#include <array>
#include <chrono>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>

#include "base/arithmetic.h"
#include "datacache/page_cache.h"
#include "support/key_streams.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

constexpr size_t kValueBytes = 64;
constexpr size_t kStreamLength = size_t{1} << 22;

struct Key {
  explicit Key(uint32_t number) : words{internal::Mix64(number), number} {}
  const char* data() const { return reinterpret_cast<const char*>(words.data()); }
  std::array<uint64_t, 2> words;
};

using Value = std::array<uint64_t, kValueBytes / 8>;

// Hit is a lookup and a release. Holds reads the value too, which is done outside the timed loops.
class Ours {
 public:
  explicit Ours(uint32_t entry_count)
      : cache_(*PageCache::Open({.capacity_bytes = UINT64_MAX / 2})) {
    for (uint32_t i = 0; i < entry_count; ++i) Insert(Key(~i));
    cache_->SetCapacity(cache_->stats().used_bytes);
    cache_->Clear();
  }

  bool Hit(const Key& key) { return static_cast<bool>(cache_->Lookup({key.data(), 16})); }

  bool Holds(const Key& key) {
    const PageHandle page = cache_->Lookup({key.data(), 16});
    return !page || std::memcmp(page.bytes().data(), key.data(), 16) == 0;
  }

  void Insert(const Key& key) {
    const Value value{key.words[0], key.words[1]};
    cache_->Insert({key.data(), 16}, std::as_bytes(std::span(value)));
  }

 private:
  std::unique_ptr<PageCache> cache_;
};

template <typename Cache, typename Slice>
class Peer {
 public:
  explicit Peer(std::shared_ptr<Cache> cache) : cache_(std::move(cache)) {}

  bool Hit(const Key& key) {
    auto* const handle = cache_->Lookup(Slice(key.data(), 16));
    if (handle != nullptr) cache_->Release(handle);
    return handle != nullptr;
  }

  bool Holds(const Key& key) {
    auto* const handle = cache_->Lookup(Slice(key.data(), 16));
    if (handle == nullptr) return true;
    const bool right = std::memcmp(cache_->Value(handle), key.data(), 16) == 0;
    cache_->Release(handle);
    return right;
  }

  void Insert(const Key& key) {
    const auto result =
        cache_->Insert(Slice(key.data(), 16), new Value{key.words[0], key.words[1]}, kValueBytes,
                       [](const Slice&, void* value) { delete static_cast<Value*>(value); });
    if constexpr (std::is_pointer_v<decltype(result)>) cache_->Release(result);
  }

 private:
  std::shared_ptr<Cache> cache_;
};

using RocksDb = Peer<rocksdb::Cache, rocksdb::Slice>;
using LevelDb = Peer<leveldb::Cache, leveldb::Slice>;

struct Workload {
  std::string name;
  uint32_t key_count;
  uint32_t room;  // in entries
  double skew;
  std::vector<int> thread_counts;

  bool evicts() const { return room < key_count; }
};

const std::vector<uint32_t>& StreamFor(const Workload& load, int thread) {
  static std::mutex mutex;
  static std::map<std::pair<std::string, int>, std::vector<uint32_t>> streams;
  const std::lock_guard lock(mutex);
  std::vector<uint32_t>& stream = streams[{load.name, thread}];
  if (stream.empty())
    stream = KeyStream(load.key_count, load.skew, IsCheckRun() ? 1024 : kStreamLength,
                       static_cast<uint64_t>(thread));
  return stream;
}

template <typename Contender>
void RunHits(benchmark::State& state, Contender& cache, const std::vector<uint32_t>& stream) {
  size_t at = 0;
  int64_t hit_count = 0;
  for ([[maybe_unused]] const auto iteration : state)
    hit_count += cache.Hit(Key(stream[at++ & (stream.size() - 1)])) ? 1 : 0;
  Require(hit_count == state.iterations(), "a page that was inserted is missing");
}

template <typename Contender>
void RunWithEviction(benchmark::State& state, Contender& cache,
                     const std::vector<uint32_t>& stream) {
  using Clock = std::chrono::steady_clock;
  constexpr size_t kTimeOneIn = 32;
  size_t at = std::random_device()();  // or each repetition would begin with what the last one left
  double hit_count = 0;
  std::vector<int64_t> samples;
  samples.reserve(static_cast<size_t>(state.max_iterations) / kTimeOneIn + 1);
  for ([[maybe_unused]] const auto iteration : state) {
    const Key key(stream[++at & (stream.size() - 1)]);
    const Clock::time_point start = at % kTimeOneIn == 0 ? Clock::now() : Clock::time_point();
    if (cache.Hit(key)) {
      ++hit_count;
    } else {
      cache.Insert(key);
    }
    if (at % kTimeOneIn == 0) samples.push_back((Clock::now() - start).count());
  }
  std::sort(samples.begin(), samples.end());
  const auto mean_of_threads = [](double value) {
    return benchmark::Counter(value, benchmark::Counter::kAvgThreads);
  };
  state.counters["hit_ratio"] =
      mean_of_threads(hit_count / static_cast<double>(state.iterations()));
  state.counters["p99.9_ns"] = mean_of_threads(
      samples.empty() ? 0 : static_cast<double>(samples[samples.size() * 999 / 1000]));
}

template <typename Contender>
void Add(const Workload& load, const std::string& contender,
         const std::function<Contender()>& make) {
  struct Shared {
    std::once_flag once;
    std::unique_ptr<Contender> cache;
  };
  const auto shared = std::make_shared<Shared>();
  const auto body = [=](benchmark::State& state) {
    std::call_once(shared->once, [&] {
      shared->cache = std::make_unique<Contender>(make());
      for (uint32_t i = 0; i < load.key_count; ++i) shared->cache->Insert(Key(i));
      for (const uint32_t i : StreamFor(load, 0)) {
        if (!shared->cache->Hit(Key(i))) shared->cache->Insert(Key(i));
      }
    });
    const std::vector<uint32_t>& stream = StreamFor(load, state.thread_index());
    load.evicts() ? RunWithEviction(state, *shared->cache, stream)
                  : RunHits(state, *shared->cache, stream);
    for (size_t i = 0; i < 1000; ++i)
      Require(shared->cache->Holds(Key(stream[i])), "a page has another key's value");
    state.SetItemsProcessed(state.iterations());
  };
  for (const int thread_count : load.thread_counts)
    Register(load.name + "/" + contender, body)->Threads(thread_count)->UseRealTime();
}

void AddContenders(const Workload& load) {
  const size_t bytes = size_t{load.room} * kValueBytes;
  Add<Ours>(load, "datacache", [=] { return Ours(load.room); });
  Add<LevelDb>(load, "leveldb", [=] {
    return LevelDb(std::shared_ptr<leveldb::Cache>(leveldb::NewLRUCache(bytes)));
  });
  for (const int shard_bits : {4, 8}) {
    Add<RocksDb>(load, "rocksdb_lru:" + std::to_string(shard_bits), [=] {
      return RocksDb(rocksdb::NewLRUCache(bytes, shard_bits, false, 0, nullptr, true,
                                          rocksdb::kDontChargeCacheMetadata));
    });
  }
  // A lower estimate of an entry's charge gives HyperClockCache a sparser table, with shorter
  // probes.
  for (const auto& way : {std::pair(0, kValueBytes), {0, kValueBytes / 4}, {6, kValueBytes / 2}}) {
    Add<RocksDb>(
        load, "hyperclock:" + std::to_string(way.first) + "," + std::to_string(way.second), [=] {
          return RocksDb(rocksdb::HyperClockCacheOptions(bytes, way.second, way.first, false,
                                                         nullptr, rocksdb::kDontChargeCacheMetadata)
                             .MakeSharedCache());
        });
  }
}

void RegisterAll() {
  for (const uint32_t count : {10'000U, IsCheckRun() ? 20'000U : 1'000'000U}) {
    // Room to spare, so that no shard of a peer overflows.
    AddContenders({"page_hit/" + std::to_string(count) + " uniform", count, 2 * count, 0, {1, 2}});
    AddContenders({"page_hit/" + std::to_string(count) + " zipf", count, 2 * count, 0.99, {1, 2}});
  }
  AddContenders({"page_eviction/uniform", 111'111, 100'000, 0, {1, 2, 16}});
  AddContenders({"page_eviction/zipf", 220'000, 100'000, 0.99, {1, 2, 16}});
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
