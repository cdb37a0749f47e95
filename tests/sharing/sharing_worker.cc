#include "sharing/sharing_worker.h"

#include <algorithm>
#include <cstring>
#include <iostream>
#include <random>

#include "base/hash.h"
#include "base/text.h"
#include "facade/caches.h"
#include "support/bytes.h"
#include "support/concurrency.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

using internal::Concat;

constexpr uint32_t kBlockBytes = 16 << 10;
constexpr size_t kFileCount = std::tuple_size_v<decltype(SharingLedger::files)>;
constexpr size_t kTableCount = 6;

// From a file that is stored inline to one of several windows.
FileId IdOf(size_t i) {
  return {Concat("file-", i), 8 * (40 + (i == 1 ? 300'000 : i * i * 23)), 1};
}
std::string TableOf(size_t i) { return Concat("table-", i % kTableCount); }
BlockKey LastingKey(uint64_t number) { return {{Concat("lasting-", number), 5000, 1}, 0}; }

// Each word of a file holds its version, mixed with its position.
uint64_t MaskAt(size_t i, uint64_t offset) { return internal::Mix64((offset << 8) + i); }

void FillVersion(size_t i, uint32_t version, uint64_t offset, std::span<std::byte> out) {
  for (size_t at = 0; at < out.size(); at += 8) {
    const uint64_t word = MaskAt(i, offset + at) ^ version;
    std::memcpy(&out[at], &word, sizeof(word));
  }
}

class ChangingSource final : public Source {
 public:
  ChangingSource(const SharingLedger& ledger, size_t i) : ledger_(ledger), i_(i) {}

  // The pause lets an invalidation come between the fetch and the fill.
  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& /*call*/) override {
    FillVersion(i_, ledger_.files[i_].version, offset, out);
    std::this_thread::sleep_for(std::chrono::microseconds(300));
    return {};
  }

 private:
  const SharingLedger& ledger_;
  const size_t i_;
};

CachedFile OpenChanging(DataCache& cache, const SharingLedger& ledger, size_t i) {
  return cache.OpenFile(IdOf(i), std::make_shared<ChangingSource>(ledger, i),
                        {.table = TableOf(i)});
}

void ReadAndCheck(CachedFile& file, SharingLedger& ledger, size_t i, FileRange range, DataKind kind,
                  bool is_pinned) {
  const uint32_t least_version = ledger.files[i].least_version;
  const uint64_t hits_before = file.counters().cache_read_bytes;
  Bytes bytes(range.length_bytes);
  if (is_pinned) {
    std::ranges::copy(ValueOf(file.ReadPinned(range.offset, bytes.size())).bytes(), bytes.begin());
  } else {
    Require(ValueOf(file.ReadAt(range.offset, bytes, {.kind = kind})) == bytes.size(),
            "short read");
  }
  const uint32_t newest_version = ledger.files[i].version;
  for (size_t at = 0; at < bytes.size(); at += 8) {
    uint64_t version = 0;
    std::memcpy(&version, &bytes[at], sizeof(version));
    version ^= MaskAt(i, range.offset + at);
    if (version > newest_version) throw std::runtime_error("wrong byte in " + IdOf(i).name);
    if (version < least_version) throw std::runtime_error("stale hit in " + IdOf(i).name);
  }
  ledger.hit_bytes += file.counters().cache_read_bytes - hits_before;
  ++ledger.read_count;
}

// One thread's work.
class Worker {
 public:
  Worker(DataCache& cache, const SharingPlan& plan, SharingLedger& ledger, uint64_t seed)
      : cache_(cache), plan_(plan), ledger_(ledger), random_(seed) {}

  void Step() {
    const size_t i = random_() % kFileCount;
    const uint64_t choice = random_() % 1000;
    if (choice < 965) return Read(i);
    if (choice < 980)
      return Change([&](size_t other) { return other == i; },
                    [&] { return cache_.Invalidate(IdOf(i).name); });
    if (choice < 983)
      return Change([&](size_t other) { return TableOf(other) == TableOf(i); },
                    [&] { return cache_.InvalidateTable(TableOf(i)); });
    if (choice < 990) return WriteThrough(i);
    if (choice < 994) return Resize();
    if (plan_.has_room) return StoreLastingBlock();
    const ClearMode mode = random_() % 2 == 0 ? ClearMode::kSync : ClearMode::kAsync;
    if (choice < 995) Change([](size_t) { return true; }, [&] { return cache_.Clear(mode); });
  }

 private:
  // Files stay open for a while. A few ranges repeat, so that footers and the memory tier hit.
  void Read(size_t i) {
    if (!files_[i] || random_() % 8 == 0) files_[i] = OpenChanging(cache_, ledger_, i);
    const uint64_t word_count = IdOf(i).size_bytes / 8;
    const uint64_t choice = random_() % 4;
    const uint64_t first = choice < 2 ? word_count - 40 : random_() % word_count;
    const uint64_t count =
        choice < 2 ? 40 : 1 + random_() % std::min<uint64_t>(word_count - first, 8000);
    ReadAndCheck(*files_[i], ledger_, i, {8 * first, 8 * count},
                 choice == 0 ? DataKind::kIndex : DataKind::kNormal, random_() % 8 == 0);
  }

  void Change(const std::function<bool(size_t)>& covers,
              const std::function<Status()>& invalidate) {
    std::array<uint32_t, kFileCount> versions{};
    for (size_t i = 0; i < kFileCount; ++i) {
      if (covers(i)) versions[i] = ++ledger_.files[i].version;
    }
    const Status status = invalidate();
    Require(status.ok(), "failed invalidation: " + status.ToString());
    for (size_t i = 0; i < kFileCount; ++i) {
      std::atomic<uint32_t>& least = ledger_.files[i].least_version;
      for (uint32_t seen = least; seen < versions[i];)
        least.compare_exchange_weak(seen, versions[i]);
    }
    ++ledger_.invalidation_count;
  }

  void WriteThrough(size_t i) {
    FileWriter writer = cache_.BeginFile({.table = TableOf(i)});
    Bytes bytes(IdOf(i).size_bytes);
    FillVersion(i, ledger_.files[i].version, 0, bytes);
    writer.Append(bytes);
    Require(writer.Commit(IdOf(i)).ok(), "failed commit");
  }

  void Resize() {
    const std::vector<DiskOptions>& disks = plan_.options.block_cache.disks;
    const size_t disk = random_() % disks.size();
    const uint64_t most = disks[disk].capacity_bytes.value_or(0);
    const Status status = cache_.block_cache().SetCapacity(disk, most - random_() % (most / 2));
    Require(status.ok(), "failed resize: " + status.ToString());
    ++ledger_.resize_count;
  }

  void StoreLastingBlock() {
    const uint64_t number = ledger_.lasting_block_count++;
    if (number >= ledger_.is_flushed.size()) return;
    // A loss is reported to only one Flush, so the process's threads take turns.
    static std::mutex mutex;
    const std::lock_guard lock(mutex);
    ledger_.is_flushed[number] =
        cache_.block_cache().Write(LastingKey(number), Pattern(number, 0, 5000)).ok() &&
        cache_.Flush().ok();
  }

  DataCache& cache_;
  const SharingPlan& plan_;
  SharingLedger& ledger_;
  std::mt19937_64 random_;
  std::array<std::optional<CachedFile>, kFileCount> files_;
};

}  // namespace

// Most seeds shorten the silence limit, so that the run has many takeovers.
SharingPlan PlanFor(uint64_t seed, const std::filesystem::path& directory) {
  SharingPlan plan{{}, seed % 2 == 0, internal::Environment().silence_limit};
  if (seed % 7 != 6) plan.silence_limit = std::chrono::milliseconds(kIsSanitized ? 800 : 320);
  BlockCacheOptions& blocks = plan.options.block_cache;
  blocks.multi_process = true;
  blocks.block_size_bytes = kBlockBytes;
  blocks.direct_io = seed % 5 == 4;
  for (uint64_t i = 0; i < (seed % 3 == 1 ? 2 : 1); ++i)
    blocks.disks.push_back({directory / Concat("disk-", i), plan.has_room ? 128 << 20 : 3 << 20});
  return plan;
}

void RunSharingWorker(const SharingPlan& plan, SharingLedger& ledger, size_t slot, uint64_t seed) {
  const auto guarded = [&](const std::function<void()>& work) {
    try {
      work();
    } catch (const std::exception& error) {
      std::cout << Concat("process ", slot, ": ", error.what(), "\n") << std::flush;
      ledger.has_failed = true;
      _exit(1);
    }
  };
  Options options = plan.options;
  options.block_cache.memory_tier_bytes = slot % 3 == 0 ? 0 : 2 << 20;
  options.logger = [&](LogLevel, std::string_view line) {
    if (!line.starts_with("this process owns")) return;
    ledger.owner_slot = slot;
    ++ledger.term_count;
  };
  guarded([&] {
    const auto cache = ValueOf(
        internal::OpenDataCache(options, {.maintenance_period = std::chrono::milliseconds(50),
                                          .silence_limit = plan.silence_limit}));
    RunThreads(2, [&](size_t thread) {
      Worker worker(*cache, plan, ledger, seed + thread);
      while (!ledger.is_asked_to_exit[slot]) guarded([&] { worker.Step(); });
    });
  });
}

uint64_t CheckWhatIsLeft(DataCache& cache, SharingLedger& ledger) {
  uint64_t flushed_count = 0;
  for (uint64_t number = 0; number < ledger.is_flushed.size(); ++number) {
    if (!ledger.is_flushed[number]) continue;
    Bytes bytes(5000);
    Require(cache.block_cache().Read(LastingKey(number), 0, bytes).ok(), "flushed block lost");
    Require(IsPattern(number, 0, bytes), "wrong byte in a flushed block");
    ++flushed_count;
  }
  for (size_t i = 0; i < kFileCount; ++i) {
    CachedFile file = OpenChanging(cache, ledger, i);
    ReadAndCheck(file, ledger, i, {0, IdOf(i).size_bytes}, DataKind::kNormal, false);
  }
  return flushed_count;
}

}  // namespace datacache::test
