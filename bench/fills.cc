// Measures a full cache that takes in new files: how fast it fills, how many bytes it writes, and
// how that affects hits. The raw peer overwrites the cache's own data file in a circle, because a
// virtual disk's speed can differ twofold between places. It spares the hot blocks at the start of
// that file.
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <random>
#include <thread>

#include "base/text.h"
#include "stores/plain_file.h"
#include "stores/store.h"
#include "support/buffer.h"
#include "support/cache_fixture.h"
#include "support/stopwatch.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

using internal::Concat;
using internal::kKiB;
using internal::kMiB;

constexpr uint64_t kPeriodBytes = 4 * kMiB;
constexpr uint64_t kHitBytes = 16 * kKiB;

uint64_t RoomBytes() { return IsCheckRun() ? 64 * kMiB : 512 * kMiB; }
uint64_t HotBytes() { return RoomBytes() / 8; }

// Every file consists of these bytes, repeated.
std::span<const std::byte> Period() {
  static const Buffer kBuffer = [] {
    Buffer buffer(kPeriodBytes);
    test::FillPattern(0, 0, buffer.bytes());
    return buffer;
  }();
  return kBuffer.bytes();
}

class PeriodicSource final : public Source {
 public:
  Status ReadAt(uint64_t offset, std::span<std::byte> out,
                const CallContext& /*context*/) override {
    ForEachBlock({offset, out}, kPeriodBytes, [](uint64_t, uint64_t at, std::span<std::byte> part) {
      std::ranges::copy(Period().subspan(at, part.size()), part.begin());
    });
    return {};
  }
};

// A cache that starts out full, and holds HotBytes() that are never evicted.
class Target {
 public:
  virtual ~Target() = default;
  virtual void Fill(uint64_t bytes) = 0;
  virtual void Sync() = 0;
  virtual void ReadHot(uint64_t offset, std::span<std::byte> out) = 0;
  virtual void Check() {}
};

// An ordinary file of the cache's size, already written, as the data file of a full cache is.
struct RawFile {
  explicit RawFile(bool direct) : file(directory.path() / "raw", direct) {
    file.WritePattern(0, 0, 0, RoomBytes());
    for (uint64_t at = 0; at < HotBytes(); at += kPeriodBytes) file.Write(at, Period());
    file.Sync();
  }

  test::TempDir directory;
  PlainFile file;
};

class RawTarget final : public Target {
 public:
  RawTarget(const PlainFile& file, unsigned thread_count)
      : file_(file), thread_count_(thread_count) {}

  void Fill(uint64_t bytes) override {
    const uint64_t end = written_ + bytes;
    const auto write = [&] {
      for (uint64_t at = 0; (at = written_.fetch_add(kPeriodBytes)) < end;)
        file_.Write(HotBytes() + at % (RoomBytes() * 3 / 4), Period());
    };
    {
      std::vector<std::jthread> others(thread_count_ - 1);
      for (std::jthread& thread : others) thread = std::jthread(write);
      write();
    }
    written_ = end;
  }
  void Sync() override { file_.Sync(); }
  void ReadHot(uint64_t offset, std::span<std::byte> out) override { file_.Read(offset, out); }

 private:
  const PlainFile& file_;
  const unsigned thread_count_;
  std::atomic<uint64_t> written_ = 0;
};

class CacheTarget final : public Target {
 public:
  explicit CacheTarget(bool direct)
      : cache_(test::ValueOf(DataCache::Open(
            {.block_cache = {.disks = {{directory_.path(), RoomBytes()}}, .direct_io = direct},
             .scan = {.io_adaptor = false}}))),
        hot_(cache_->OpenFile({"hot", HotBytes(), 1}, source_, {.ttl = std::chrono::hours(24)})) {
    const test::Bytes block(cache_->block_cache().block_size_bytes());
    for (uint64_t at = 0; at < HotBytes(); at += block.size()) {
      Require(cache_->block_cache()
                  .Write({hot_.id(), at / block.size()},
                         Period().subspan(at % kPeriodBytes, block.size()))
                  .ok(),
              "a write");
    }
    Churn();
    Sync();
  }

  void Fill(uint64_t bytes) override {
    filled_bytes_ += bytes;
    last_ = {Concat("file-", ++file_count_), bytes, 1};
    CachedFile file = cache_->OpenFile(last_, source_);
    Require(file.Prefetch(0, bytes).ok() && file.AwaitPrefetches().ok(), "a fill");
  }
  void Sync() override { Require(cache_->Flush().ok(), "flush"); }
  void ReadHot(uint64_t offset, std::span<std::byte> out) override {
    Require(hot_.ReadAt(offset, out).ok(), "a hot read");
  }

  void Check() override {
    test::Bytes block(cache_->block_cache().block_size_bytes());
    const uint64_t at = last_.size_bytes - block.size();
    Require(cache_->block_cache().Read({last_, at / block.size()}, 0, block).ok() &&
                test::IsPattern(0, at % kPeriodBytes, block),
            "the last block filled");
    Require(cache_->metrics().scan.reads.skipped_fill_count == 0, "fills were skipped");
    for (uint64_t hot = 0; hot < HotBytes(); hot += block.size())
      ReadHot(hot, std::span(block).first(1));
    Require(cache_->metrics().scan.reads.cache_write_bytes == filled_bytes_, "not all was stored");
    Require(hot_.counters().source_read_bytes == 0, "hot blocks were evicted");
  }

 private:
  // Leaves the eviction order unrelated to the blocks' places, as long use does.
  void Churn() {
    const test::Bytes block = test::Pattern(0, 0, cache_->block_cache().block_size_bytes());
    const uint64_t count = RoomBytes() / block.size();
    BlockKey key{{"old", RoomBytes(), 1}};
    for (key.block_id = 0; key.block_id < count; ++key.block_id)
      Require(cache_->block_cache().Write(key, block).ok(), "a write");
    std::mt19937_64 random(1);
    for (uint64_t i = 0; i < 4 * count; ++i) {
      key.block_id = random() % count;
      std::byte byte{};
      static_cast<void>(cache_->block_cache().Read(key, 0, {&byte, 1}));
    }
  }

  test::TempDir directory_;
  const std::shared_ptr<Source> source_ = std::make_shared<PeriodicSource>();
  std::unique_ptr<DataCache> cache_;
  CachedFile hot_;
  FileId last_;
  uint64_t file_count_ = 0;
  uint64_t filled_bytes_ = 0;
};

// Uses the block device's own counter, so it includes the file system's journal. Returns 0 if there
// is no such device.
uint64_t DeviceWrittenBytes() {
  struct stat status{};
  Require(stat(std::filesystem::temp_directory_path().c_str(), &status) == 0, "stat");
  std::ifstream counts(
      Concat("/sys/dev/block/", major(status.st_dev), ":", minor(status.st_dev), "/stat"));
  uint64_t count = 0;
  for (int field = 0; field < 7; ++field) counts >> count;
  return count * 512;
}

// Synced after each file, so that the OS cache absorbs no overwrite.
void FillAtFullSpeed(benchmark::State& state, Target& target) {
  const uint64_t file_bytes = RoomBytes() / 4;
  const uint64_t total_bytes = 4 * file_bytes;
  const uint64_t written_before = DeviceWrittenBytes();
  for ([[maybe_unused]] const auto iteration : state) {
    for (uint64_t done = 0; done < total_bytes; done += file_bytes) {
      target.Fill(file_bytes);
      target.Sync();
    }
  }
  state.SetBytesProcessed(static_cast<int64_t>(total_bytes));
  if (written_before > 0)
    state.counters["written_per_byte"] =
        static_cast<double>(DeviceWrittenBytes() - written_before) /
        static_cast<double>(total_bytes);
  target.Check();
}

// Hits come at a steady pace beside 200 MiB/s of fills, which are synced twice a second.
void HitWhileFilling(benchmark::State& state, Target& target) {
  using Clock = std::chrono::steady_clock;
  static const Buffer kOut(kHitBytes);
  std::vector<double> seconds;
  for ([[maybe_unused]] const auto iteration : state) {
    std::atomic<bool> is_filling = true;
    const std::jthread filler([&] {
      const int step_count = IsCheckRun() ? 2 : 50;
      const Clock::time_point start = Clock::now();
      for (int step = 1; step <= step_count; ++step) {
        target.Fill(kPeriodBytes);
        if (step % 25 == 0) target.Sync();
        std::this_thread::sleep_until(start + step * std::chrono::milliseconds(20));
      }
      state.counters["fill_MiB_per_s"] =
          step_count * 4 / std::chrono::duration<double>(Clock::now() - start).count();
      is_filling = false;
    });
    std::mt19937_64 random(1);
    do {
      const uint64_t offset = random() % (HotBytes() / kHitBytes) * kHitBytes;
      seconds.push_back(SecondsOf([&] { target.ReadHot(offset, kOut.bytes()); }));
      Require(test::IsPattern(0, offset % kPeriodBytes, kOut.bytes()), "a wrong hit");
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    } while (is_filling);
  }
  std::ranges::sort(seconds);
  state.counters["p50_us"] = 1e6 * seconds[seconds.size() / 2];
  state.counters["p99_us"] = 1e6 * seconds[seconds.size() * 99 / 100];
  state.counters["p99.9_us"] = 1e6 * seconds[seconds.size() * 999 / 1000];
  target.Check();
}

void RegisterAll() {
  for (const bool direct : {false, true}) {
    const auto cache = std::make_shared<std::optional<CacheTarget>>();
    const auto raw_file = std::make_shared<std::optional<RawFile>>();
    // A thread count of 0 stands for the cache.
    const auto add = [&](const char* suite, void (*run)(benchmark::State&, Target&),
                         unsigned raw_thread_count) {
      const std::string contender =
          raw_thread_count == 0 ? "datacache" : Concat("raw:", raw_thread_count, " threads");
      Register(Concat(suite, direct ? "/direct/" : "/buffered/", contender),
               [=](benchmark::State& state) {
                 if (!*cache) cache->emplace(direct);
                 if (!*raw_file) raw_file->emplace(direct);
                 RawTarget raw((*raw_file)->file, raw_thread_count);
                 raw.Sync();
                 (*cache)->Sync();
                 run(state, raw_thread_count == 0 ? static_cast<Target&>(**cache) : raw);
               })
          ->Iterations(1)
          ->UseRealTime();
    };
    for (const unsigned count : {0U, 1U, 4U}) add("fill", FillAtFullSpeed, count);
    for (const unsigned count : {0U, 1U}) add("hits_under_fill", HitWhileFilling, count);
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
