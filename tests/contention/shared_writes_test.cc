// Two threads hit different files in turn. Whatever both write, all threads of a server would.
#include <algorithm>
#include <array>
#include <atomic>
#include <iostream>
#include <set>

#include "base/sync/mutex.h"
#include "block/disk/environment.h"
#include "contention/write_tracer.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"

namespace datacache::test {
namespace {

constexpr size_t kHitCount = 512;
constexpr uint64_t kBlockCount = 64;

struct Sharing {
  double share_of_hits = 0;   // that wrote a line which the other thread wrote too
  double writes_per_hit = 0;  // of such lines
  double locks_per_hit = 0;   // whether they are shared or not
};

using Hit = std::function<void(size_t number)>;

Sharing SharingOf(const std::function<Hit(size_t thread)>& prepare) {
  std::array<std::vector<Trace>, 2> traces;
  std::atomic<int> turn = 0;
  const auto await = [&turn](int wanted) {
    for (int now = turn; now < wanted; now = turn) turn.wait(now);
  };
  std::array<std::jthread, 2> threads;
  for (size_t thread = 0; thread < 2; ++thread) {
    threads[thread] = std::jthread([&, thread] {
      await(static_cast<int>(thread) + 1);
      const Hit hit = prepare(thread);
      for (size_t i = 0; i < kBlockCount; ++i) hit(i);
      for (size_t i = 0; i < kHitCount; ++i) traces[thread].push_back(TraceOf([&] { hit(i); }));
      ++turn;
      turn.notify_all();
      await(3);  // so that the second thread does not inherit this one's stripe
    });
  }
  ++turn;
  turn.notify_all();
  for (std::jthread& thread : threads) thread.join();

  std::set<uintptr_t> others;
  for (const Trace& trace : traces[0])
    others.insert(trace.written_lines.begin(), trace.written_lines.end());
  Sharing sharing;
  for (const Trace& trace : traces[1]) {
    const auto count = std::ranges::count_if(trace.written_lines,
                                             [&](uintptr_t line) { return others.contains(line); });
    sharing.share_of_hits += count > 0 ? 1.0 / kHitCount : 0;
    sharing.writes_per_hit += static_cast<double>(count) / kHitCount;
    sharing.locks_per_hit += static_cast<double>(trace.lock_count) / kHitCount;
  }
  std::cout << sharing.share_of_hits << " of the hits write a shared line; per hit, "
            << sharing.writes_per_hit << " such writes and " << sharing.locks_per_hit << " locks\n";
  return sharing;
}

class SharedWrites : public CacheFixture {
 protected:
  SharedWrites() {
    PrepareTracing();
    environment().maintenance_period = {};
    environment().clock = std::make_shared<FakeClock>();
    options.block_cache.block_size_bytes = 4096;
  }

  // The files' blocks are made by the main thread, where they are traced.
  void Fill() {
    Open();
    for (const RemoteFile& remote : remotes_) {
      for (uint64_t i = 0; i < kBlockCount; ++i) ReadRange(remote, i * 4096, 4096);
    }
  }

  CachedFile OpenFile(size_t thread) const {
    return cache->OpenFile(remotes_[2 * thread].id, std::make_shared<PatternSource>(0),
                           {.query = query_});
  }

  static void ReadBlock(CachedFile& file, size_t number) {
    std::array<std::byte, 4096> out;
    if (!file.ReadAt(number * 7 % kBlockCount * out.size(), out).ok()) std::abort();
  }

  Sharing SharingOfHits() {
    Fill();
    const Sharing sharing = SharingOf([this](size_t thread) -> Hit {
      return [file = std::make_shared<CachedFile>(OpenFile(thread))](size_t number) {
        ReadBlock(*file, number);
      };
    });
    EXPECT_EQ(query_->counters().source_read_count, 0);
    return sharing;
  }

 private:
  // The middle file keeps the others' entries from lying next to each other.
  const std::array<RemoteFile, 3> remotes_{
      {{1, kBlockCount * 4096}, {2, kBlockCount * 4096}, {3, kBlockCount * 4096}}};
  const std::shared_ptr<QueryContext> query_ = std::make_shared<QueryContext>();
};

TEST_F(SharedWrites, TheTracerSeesALockThatBothThreadsTake) {
  const auto mutex = std::make_unique<internal::Mutex>();
  const Sharing sharing = SharingOf(
      [&](size_t) -> Hit { return [&](size_t) { const internal::MutexLock lock(*mutex); }; });
  EXPECT_EQ(sharing.share_of_hits, 1);
  EXPECT_EQ(sharing.locks_per_hit, 1);
}

// The few that do are those which hand a batch of uses to the eviction order or the size curve.
TEST_F(SharedWrites, FewHitsOnADiskWriteASharedLine) {
  EXPECT_LT(SharingOfHits().share_of_hits, 0.03);
}

TEST_F(SharedWrites, FewHitsInTheMemoryTierWriteASharedLine) {
  options.block_cache.memory_tier_bytes = MiB(16);
  EXPECT_LT(SharingOfHits().share_of_hits, 0.01);
}

TEST_F(SharedWrites, WithoutTheSizeCurveNoRepeatedHitInTheMemoryTierDoes) {
  options.block_cache.memory_tier_bytes = MiB(16);
  options.block_cache.estimate_sizes = false;
  const Sharing sharing = SharingOfHits();
  EXPECT_EQ(sharing.writes_per_hit, 0);
  EXPECT_EQ(sharing.locks_per_hit, 1);  // the open file's own
}

TEST_F(SharedWrites, FewOpensOfCachedFilesWriteASharedLine) {
  options.block_cache.memory_tier_bytes = MiB(16);
  Fill();
  const Sharing sharing = SharingOf([this](size_t thread) -> Hit {
    return [this, id = RemoteFile(1 + 2 * thread, kBlockCount * 4096).id,
            source = std::make_shared<PatternSource>(0)](size_t number) {
      CachedFile file = cache->OpenFile(id, source);
      ReadBlock(file, number);
    };
  });
  EXPECT_LT(sharing.share_of_hits, 0.01);
}

}  // namespace
}  // namespace datacache::test
