// A model-based test of the whole cache on a simulated disk. The model knows each file's true
// bytes, which change after every acknowledged invalidation, and which blocks a flush has promised.
#include <algorithm>
#include <atomic>
#include <cerrno>
#include <random>
#include <set>
#include <stdexcept>

#include "base/access.h"
#include "base/hash.h"
#include "block/block_store.h"
#include "crash/crash_test.h"
#include "facade/caches.h"
#include "scan/scan_core.h"
#include "support/fake_clock.h"
#include "support/pattern_source.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

constexpr int kCrashesPerMachine = 10;

// What goes wrong besides crashes. A machine has one kind only, because several together can
// destroy every record of an invalidation.
enum class Trouble { kNone, kNewSettings, kIoErrors, kCorruption };

class Machine {
 public:
  Machine(uint64_t seed, ScanMode mode, CrashCounts& counts)
      : random_(seed),
        is_repeatable_(mode == ScanMode::kRepeatable),
        counts_(counts),
        storage_(std::make_shared<SimStorage>(seed)),
        trouble_(static_cast<Trouble>(seed % 4)) {
    options_.page_cache.capacity_bytes = 1 << 20;
    if (is_repeatable_) {
      options_.scan.fill = Fill::kSync;
      options_.scan.max_read_ahead_bytes = 0;
    }
    options_.block_cache.max_inline_count = 2;
    options_.block_cache.memory_tier_bytes = Chance(50) ? 0 : 256 << 10;
    for (const char* path : {"a", "b", "c"}) {
      if (all_disks_.empty() || Chance(50)) all_disks_.push_back({path, RandomQuota()});
    }
    options_.block_cache.disks = all_disks_;
    options_.block_cache.block_size_bytes = RandomBlockSize();
    for (uint64_t i = 0; i < 12; ++i) {
      files_.push_back({RemoteFile(random_() >> 8, 1 + Below(i < 4 ? 1500 : 120'000)),
                        "t" + std::to_string(i % 3), "p" + std::to_string(i % 2), Chance(50)});
    }
  }

  void Run() {
    for (int i = 0; i < kCrashesPerMachine; ++i) {
      storage_->StopAfter(1 + Below(Chance(15) ? 30 : 600));
      Open();
      CheckPromises();
      if (trouble_ == Trouble::kIoErrors) InjectErrors();
      for (int step = 0; step < 60 && !storage_->has_stopped(); ++step) Step();
      if (Chance(70)) storage_->StopAfter(0);  // or else perhaps while it closes
      // A stopped machine has lost its pending fills. They run only to show what they evict.
      internal::Access::ImplOf(*cache_)->scan->AwaitFills();
      ForgetEvictedBlocks();
      cache_.reset();
      storage_->Intercept({});
      storage_->Restart(/*power_loss=*/Chance(75));
      ++counts_.crash_count;
      if (trouble_ == Trouble::kNewSettings && Chance(60)) ChangeSettings();
      if (trouble_ == Trouble::kCorruption && Chance(60)) Corrupt();
    }
    Open();
    CheckPromises();
    for (File& file : files_) Read(file, 0, file.remote.id.size_bytes);
  }

 private:
  struct File {
    RemoteFile remote;
    std::string table;
    std::string partition;
    bool gives_labels;  // if false, it begins to give them later, which relabels saved records
  };

  uint64_t Below(uint64_t limit) { return random_() % limit; }
  bool Chance(uint64_t percent) { return Below(100) < percent; }
  uint64_t RandomQuota() { return (128 + Below(400)) << 10; }
  uint32_t RandomBlockSize() { return Chance(50) ? 32 << 10 : 8 << 10; }
  BlockCache& blocks() { return cache_->block_cache(); }

  void Open() {
    auto opened = internal::OpenDataCache(
        options_,
        {.storage = storage_, .clock = clock_, .seed = random_(), .maintenance_period = {}});
    if (!opened.ok()) throw std::runtime_error("failed open: " + opened.status().ToString());
    cache_ = *std::move(opened);
  }

  void Step() {
    File& file = files_[Below(files_.size())];
    const uint64_t size = file.remote.id.size_bytes;
    const uint64_t choice = Below(100);
    if (choice < 4) {
      WriteThrough(file);
    } else if (choice < 6) {
      static_cast<void>(blocks().SetCapacity(0, Chance(20) ? 0 : RandomQuota()));
      static_cast<void>(blocks().SetCapacity(0, *options_.block_cache.disks[0].capacity_bytes));
    } else if (choice < 8) {
      static_cast<void>(blocks().SetTableTtl(file.table, std::chrono::seconds(Below(20))));
    } else if (choice < 60) {
      const uint64_t offset = Chance(40) ? 0 : Below(size);
      Read(file, offset, Chance(40) ? size - offset : 1 + Below(size - offset));
    } else if (choice < 70) {
      Flush();
    } else if (choice < 80) {
      clock_->Advance(std::chrono::seconds(Below(8)));
      internal::Access::ImplOf(blocks())->Maintain();
    } else if (choice < 85) {
      blocks().Erase({file.remote.id, Below(4)});
    } else if (choice < 88) {
      ++file.remote.id.mtime_ns;  // a new version, with no invalidation
      file.remote.seed = random_();
    } else if (choice < 92) {
      file.gives_labels = true;
      Read(file, 0, 1);
    } else {
      Invalidate(file);
    }
    ForgetEvictedBlocks();
  }

  // A block that has been evicted is no longer promised.
  void ForgetEvictedBlocks() {
    std::erase_if(promised_,
                  [this](const Block& block) { return !blocks().Contains(KeyOf(block)); });
  }

  // A pending fill can evict a block, and a read fetch it again, between two looks of
  // ForgetEvictedBlocks. The new copy has not been flushed.
  void ForgetFetchedBlocks(const File& file, const PatternSource& source) {
    const uint32_t block_bytes = blocks().block_size_bytes();
    for (const auto& [offset, size] : source.ranges()) {
      for (uint64_t id = offset / block_bytes; id * block_bytes < offset + size; ++id)
        promised_.erase({static_cast<size_t>(&file - files_.data()), id});
    }
  }

  void Read(File& file, uint64_t offset, uint64_t size) {
    const auto source = std::make_shared<PatternSource>(file.remote.seed);
    ReadOptions options{.kind = static_cast<DataKind>(Chance(20) ? Below(3) : 0)};
    if (Chance(5)) options.ttl = std::chrono::seconds(Below(20));
    if (file.gives_labels) {
      options.table = file.table;
      options.partition = file.partition;
    }
    CachedFile cached = cache_->OpenFile(file.remote.id, source, options);
    Bytes bytes(size);
    // Small reads in a row start read-ahead.
    const uint64_t step = is_repeatable_ || Chance(50) ? size : 2000 + Below(10'000);
    for (uint64_t done = 0; done < size; done += step) {
      const std::span<std::byte> out = std::span(bytes).subspan(done, std::min(step, size - done));
      const Result<size_t> read = cached.ReadAt(offset + done, out);
      if (!read.ok()) throw std::runtime_error("failed read: " + read.status().ToString());
      if (*read != out.size() || !IsPattern(file.remote.seed, offset + done, out))
        throw std::runtime_error("wrong byte in " + file.remote.id.name);
    }
    // Otherwise read-ahead could store a block just after a flush, where it would pass for flushed.
    if (!cached.AwaitPrefetches().ok()) throw std::runtime_error("failed read-ahead");
    if (!is_repeatable_) ForgetFetchedBlocks(file, *source);
    ++counts_.read_count;
    counts_.hit_bytes += cached.counters().cache_read_bytes;
  }

  // Writes the file, sometimes with a save half-way and sometimes with no commit. A commit replaces
  // the file's cached blocks, so they are no longer promised.
  void WriteThrough(const File& file) {
    FileWriter writer = cache_->BeginFile(
        file.gives_labels ? WriteOptions{.table = file.table, .partition = file.partition}
                          : WriteOptions());
    const Bytes bytes = Pattern(file.remote.seed, 0, file.remote.id.size_bytes);
    const size_t half = Below(bytes.size());
    writer.Append(std::span(bytes).first(half));
    if (Chance(50)) internal::Access::ImplOf(blocks())->Maintain();
    writer.Append(std::span(bytes).subspan(half));
    if (Chance(30)) return;
    if (!writer.Commit(file.remote.id).ok()) throw std::runtime_error("failed commit");
    std::erase_if(promised_, [&](const Block& block) { return &files_[block.first] == &file; });
  }

  using Block = std::pair<size_t, uint64_t>;  // file and block id
  BlockKey KeyOf(const Block& block) const { return {files_[block.first].remote.id, block.second}; }

  bool Hits(const Block& block) {
    const RemoteFile& file = files_[block.first].remote;
    const uint32_t block_bytes = blocks().block_size_bytes();
    Bytes bytes(internal::BlockLength(file.id.size_bytes, block_bytes, block.second));
    if (!blocks().Read(KeyOf(block), 0, bytes).ok()) return false;
    if (!IsPattern(file.seed, block.second * block_bytes, bytes))
      throw std::runtime_error("wrong byte in " + file.id.name);
    return true;
  }

  void Flush() {
    if (!cache_->Flush().ok() || storage_->has_stopped() || had_errors_ ||
        !options_.block_cache.persistent)
      return;
    for (size_t i = 0; i < files_.size(); ++i) {
      for (uint64_t id = 0; id * blocks().block_size_bytes() < files_[i].remote.id.size_bytes;
           ++id) {
        if (!promised_.contains({i, id}) && blocks().Contains(KeyOf({i, id})) && Hits({i, id}))
          promised_.insert({i, id});
      }
    }
  }

  void CheckPromises() {
    for (const Block& block : promised_) {
      if (!Hits(block))
        throw std::runtime_error("flushed block lost from " + files_[block.first].remote.id.name);
      ++counts_.flushed_block_count;
    }
  }

  void Invalidate(const File& chosen) {
    const uint64_t scope = Below(10);
    const auto covers = [&](const File& file) {
      if (scope < 5) return &file == &chosen;
      return scope == 9 || (file.gives_labels && file.table == chosen.table &&
                            (scope < 7 || file.partition == chosen.partition));
    };
    // A label that a crash took back covers nothing until it is given again.
    for (File& file : files_) {
      if (covers(file) && scope >= 5) Read(file, 0, 1);
    }
    Status status;
    if (scope < 5) status = cache_->Invalidate(chosen.remote.id.name);
    if (scope >= 5 && scope < 7) status = cache_->InvalidateTable(chosen.table);
    if (scope >= 7 && scope < 9)
      status = cache_->InvalidatePartition(chosen.table, chosen.partition);
    if (scope == 9) status = cache_->Clear(Chance(50) ? ClearMode::kSync : ClearMode::kAsync);
    if (!status.ok() && !had_errors_)
      throw std::runtime_error("failed invalidation: " + status.ToString());
    if (!status.ok() || storage_->has_stopped()) return;
    ++counts_.invalidation_count;
    for (File& file : files_) {
      if (covers(file)) file.remote.seed = random_();
    }
  }

  void InjectErrors() {
    had_errors_ = true;
    const uint64_t percent = 1 + Below(8);
    if (is_repeatable_) {
      storage_->Intercept([this, percent](const SimCall&) {
        return Chance(percent) ? (Chance(70) ? EIO : ENOSPC) : 0;
      });
      return;
    }
    // The cache's own threads call this too, so it cannot use `random_`.
    storage_->Intercept(
        [percent, counter = std::make_shared<std::atomic<uint64_t>>(random_())](const SimCall&) {
          const uint64_t draw = internal::Mix64(++*counter);
          return draw % 100 < percent ? (draw / 100 % 100 < 70 ? EIO : ENOSPC) : 0;
        });
  }

  // The first disk is always listed. With no disk in common, nothing could tell of an invalidation.
  void ChangeSettings() {
    BlockCacheOptions& options = options_.block_cache;
    const uint64_t choice = Below(6);
    if (choice == 0) options.policy = static_cast<EvictionPolicy>(Below(3));
    if (choice == 1) options.block_size_bytes = RandomBlockSize();
    if (choice == 2) options.disks[0].capacity_bytes = RandomQuota();
    if (choice >= 4) {
      options.disks = {all_disks_[0]};
      std::copy_if(all_disks_.begin() + 1, all_disks_.end(), std::back_inserter(options.disks),
                   [this](const DiskOptions&) { return Chance(50); });
      std::shuffle(options.disks.begin(), options.disks.end(), random_);
    }
    options.persistent = choice != 3;
    if (choice != 0) promised_.clear();
  }

  void Corrupt() {
    for (uint64_t i = 1 + Below(20); i > 0; --i) storage_->FlipRandomByte();
    promised_.clear();
  }

  std::mt19937_64 random_;
  const bool is_repeatable_;
  CrashCounts& counts_;
  const std::shared_ptr<SimStorage> storage_;
  const std::shared_ptr<FakeClock> clock_ = std::make_shared<FakeClock>();
  const Trouble trouble_;
  Options options_;
  std::vector<DiskOptions> all_disks_;
  std::vector<File> files_;
  std::set<Block> promised_;
  bool had_errors_ = false;
  std::unique_ptr<DataCache> cache_;
};

}  // namespace

void RunSimulatedMachine(uint64_t seed, ScanMode mode, CrashCounts& counts) {
  Machine(seed, mode, counts).Run();
}

}  // namespace datacache::test
