// What an operation costs with ten times the blocks or files, and with more threads than cores.
// Blocks are 4 KiB on an in-memory disk, so that the bookkeeping is as much of the cost as it can
// be. "In the tier", the memory tier above that disk serves the hits.
#include <mutex>
#include <random>

#include "base/text.h"
#include "support/cache_fixture.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

using internal::Concat;

constexpr uint32_t kBlockBytes = 4096;

class ComputedSource final : public Source {
 public:
  Status ReadAt(uint64_t offset, std::span<std::byte> out,
                const CallContext& /*context*/) override {
    test::FillPattern(0, offset, out);
    return {};
  }
};

// Holds its files whole. With `is_full`, new blocks then push them out.
class MemoryCache {
 public:
  MemoryCache(uint64_t file_count, uint64_t blocks_per_file, bool is_full, bool has_tier,
              EvictionPolicy policy)
      : file_count_(file_count),
        file_bytes_(blocks_per_file * kBlockBytes),
        cache_(test::ValueOf(DataCache::Open(
            {.block_cache = {.block_size_bytes = kBlockBytes,
                             .policy = policy,
                             .memory_capacity_bytes = file_count * file_bytes_ * (is_full ? 1 : 2),
                             .memory_tier_bytes = has_tier ? 2 * file_count * file_bytes_ : 0},
             .scan = {.fill = Fill::kSync, .max_read_ahead_bytes = 0}}))) {
    std::array<std::byte, kBlockBytes> block;
    for (uint64_t i = 0; i < file_count; ++i) {
      CachedFile file = Open(i);
      for (uint64_t at = 0; at < file_bytes_; at += kBlockBytes)
        Require(file.ReadAt(at, block).ok(), "a fill");
    }
  }

  // Each thread has a Source of its own, or they would all write its reference count.
  CachedFile Open(uint64_t number) const {
    thread_local const std::shared_ptr<Source> kSource = std::make_shared<ComputedSource>();
    return cache_->OpenFile(
        {Concat("s3://warehouse/sales/part-", number, ".parquet"), file_bytes_, 1}, kSource);
  }
  CachedFile OpenNew() { return Open(file_count_ + new_count_++); }

  uint64_t file_count() const { return file_count_; }
  uint64_t file_bytes() const { return file_bytes_; }

 private:
  const uint64_t file_count_;
  const uint64_t file_bytes_;
  std::unique_ptr<DataCache> cache_;
  std::atomic<uint64_t> new_count_ = 0;
};

void ReadBlock(CachedFile& file, uint64_t offset) {
  std::array<std::byte, kBlockBytes> out;
  std::array<std::byte, 8> expected{};
  test::FillPattern(0, offset, expected);
  Require(
      file.ReadAt(offset, out).ok() && std::equal(expected.begin(), expected.end(), out.begin()),
      "a wrong read");
}

void Hit(benchmark::State& state, MemoryCache& cache) {
  std::vector<CachedFile> files;
  files.reserve(cache.file_count());
  for (uint64_t i = 0; i < cache.file_count(); ++i) files.push_back(cache.Open(i));
  std::mt19937_64 random(std::random_device{}());
  for ([[maybe_unused]] const auto iteration : state)
    ReadBlock(files[random() % files.size()],
              random() % (cache.file_bytes() / kBlockBytes) * kBlockBytes);
  for (const CachedFile& file : files) Require(file.counters().source_read_count == 0, "a miss");
}

void OpenAndHit(benchmark::State& state, MemoryCache& cache) {
  std::mt19937_64 random(std::random_device{}());
  for ([[maybe_unused]] const auto iteration : state) {
    CachedFile file = cache.Open(random() % cache.file_count());
    ReadBlock(file, 0);
    Require(file.counters().source_read_count == 0, "a miss");
  }
}

void MissAndEvict(benchmark::State& state, MemoryCache& cache) {
  std::optional<CachedFile> file;
  uint64_t offset = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    if (offset == 0) file = cache.OpenNew();
    ReadBlock(*file, offset);
    offset = (offset + kBlockBytes) % cache.file_bytes();
  }
}

struct Operation {
  const char* name;
  void (*run)(benchmark::State&, MemoryCache&);
  uint64_t file_count;
  uint64_t blocks_per_file;
  bool has_tier = false;
  EvictionPolicy policy = BlockCacheOptions().policy;
};

benchmark::internal::Benchmark* Add(const std::string& name, const Operation& operation) {
  const auto made = std::make_shared<std::pair<std::once_flag, std::optional<MemoryCache>>>();
  return Register(name,
                  [=](benchmark::State& state) {
                    std::call_once(made->first, [&] {
                      made->second.emplace(operation.file_count, operation.blocks_per_file,
                                           operation.run == MissAndEvict, operation.has_tier,
                                           operation.policy);
                    });
                    operation.run(state, *made->second);
                    state.SetItemsProcessed(state.iterations());
                  })
      ->UseRealTime();
}

void RegisterAll() {
  const uint64_t count = IsCheckRun() ? 1000 : 25'000;
  for (const Operation& operation : {Operation{"hit", Hit, 25, count / 25},
                                     {"open and hit", OpenAndHit, count, 1},
                                     {"hit in the tier", Hit, 25, count / 25, true},
                                     {"open and hit in the tier", OpenAndHit, count, 1, true},
                                     {"miss and evict", MissAndEvict, 25, count / 25}}) {
    Operation larger = operation;
    (operation.blocks_per_file == 1 ? larger.file_count : larger.blocks_per_file) *= 10;
    Add(Concat("ten_times/", operation.name, "/datacache"), larger);
    Add(Concat("ten_times/", operation.name, "/a tenth"), operation);
    Add(Concat("threads/", operation.name, "/datacache"), operation)
        ->Threads(1)
        ->Threads(2)
        ->Threads(16);
  }
  for (Operation operation :
       {Operation{"hit", Hit, 25, count / 25}, {"miss and evict", MissAndEvict, 25, count / 25}}) {
    Add(Concat("policy_cost/", operation.name, "/kSlru"), operation);
    operation.policy = EvictionPolicy::kAuto;
    Add(Concat("policy_cost/", operation.name, "/datacache"), operation);
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
