// Seeded random work on the PageCache: against a model on one thread, and on many at once.
#include <sys/syscall.h>

#include <atomic>
#include <map>
#include <random>

#include "datacache/page_cache.h"
#include "support/child_process.h"
#include "support/concurrency.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

// Knows its key, and how often each of its kind was destroyed.
struct Value {
  Value(uint64_t key_number, uint64_t serial_number, std::vector<std::atomic<int>>& counts)
      : key(key_number), serial(serial_number), destructions(counts) {}
  ~Value() { ++destructions[serial]; }

  const uint64_t key;
  const uint64_t serial;
  std::vector<std::atomic<int>>& destructions;
};

class PageStress : public testing::Test {
 protected:
  void Open(uint64_t capacity_bytes) {
    cache = ValueOf(
        PageCache::Open({.capacity_bytes = capacity_bytes,
                         .memory_tracker = [this](int64_t delta) { tracked_bytes += delta; }}));
  }

  Page NewPage(uint64_t key, size_t charge) {
    return Page::Object(std::make_unique<Value>(key, made_count++, destructions), charge);
  }
  static std::string FileOf(uint64_t key) {
    return key % 3 == 0 ? "" : "file-" + std::to_string(key % 7);
  }

  void RunManyThreads();

  void TearDown() override {
    EXPECT_EQ(cache->stats().detached_bytes, 0);
    EXPECT_EQ(tracked_bytes, cache->stats().used_bytes);
    cache.reset();
    EXPECT_EQ(tracked_bytes, 0);
    for (uint64_t serial = 0; serial < made_count; ++serial)
      ASSERT_EQ(destructions[serial], 1) << serial;
  }

  std::vector<std::atomic<int>> destructions = std::vector<std::atomic<int>>(500'000);
  std::atomic<uint64_t> made_count = 0;
  std::atomic<int64_t> tracked_bytes = 0;
  std::unique_ptr<PageCache> cache;
};

// The model knows each key's last value. A page is there exactly while its value is not destroyed
// or merely held, and only the cache's own count of evictions may explain one that has gone.
TEST_F(PageStress, AgreesWithAModel) {
  constexpr uint64_t kSeed = 1;
  SCOPED_TRACE(kSeed);
  std::mt19937_64 random(kSeed);
  Open(300'000);
  std::map<uint64_t, uint64_t> model;  // key to serial
  std::vector<PageHandle> held(12);
  for (int step = 0; step < 30'000; ++step) {
    const uint64_t key = random() % 1500;
    const std::string name = std::to_string(key);
    const uint64_t evicted_before = cache->stats().evicted_count;
    const uint64_t choice = random() % 1000;
    if (choice < 500) {
      const uint64_t serial = made_count;
      const std::string file = FileOf(key);
      const PageOptions options{.file_name = file, .priority = static_cast<PagePriority>(key % 2)};
      model.erase(key);
      if (cache->Insert(name, NewPage(key, random() % 100 == 0 ? 60'000 : random() % 100), options)
              .cached())
        model[key] = serial;
    } else if (choice < 900) {
      PageHandle page = cache->Lookup(name);
      ASSERT_EQ(static_cast<bool>(page), model.contains(key));
      ASSERT_TRUE(!page || page.object<Value>()->serial == model[key]);
      held[random() % held.size()] = std::move(page);
    } else if (choice < 990) {
      ASSERT_EQ(cache->Erase(name), model.erase(key) == 1);
    } else if (choice < 994) {
      cache->Invalidate(FileOf(key));
      std::erase_if(model, [&](const auto& entry) {
        return key % 3 != 0 && FileOf(entry.first) == FileOf(key);
      });
    } else if (choice < 998) {
      cache->Shrink(random() % 20'000);
    } else {
      cache->SetCapacity(random() % 400'000);
    }

    const PageCacheStats stats = cache->stats();
    if (stats.evicted_count != evicted_before) {
      const auto is_gone = [&](const auto& entry) {
        const auto is_dropped = [&](const PageHandle& page) {
          return page && !page.cached() && page.object<Value>()->serial == entry.second;
        };
        return destructions[entry.second] > 0 ||
               (choice >= 998 && std::any_of(held.begin(), held.end(), is_dropped));
      };
      ASSERT_EQ(std::erase_if(model, is_gone), stats.evicted_count - evicted_before) << step;
    }
    ASSERT_EQ(stats.page_count, model.size()) << step;
    ASSERT_LE(stats.used_bytes, stats.capacity_bytes);
    ASSERT_EQ(tracked_bytes, stats.used_bytes + stats.detached_bytes);
  }
}

void PageStress::RunManyThreads() {
  std::vector<PageHandle> passed_on(64);
  std::mutex passed_on_mutex;
  std::atomic<uint64_t> hit_count = 0;
  for (uint64_t tick = 0; tick < 5; ++tick) {
    RunThreads(8, [&](size_t thread) {
      std::mt19937_64 random(tick * 100 + thread);
      for (int step = 0; step < 5000; ++step) {
        const uint64_t key = random() % (random() % 2 == 0 ? 8 : 6000);
        const std::string name = std::to_string(key);
        const std::string file = FileOf(key);
        const uint64_t choice = random() % 1000;
        PageHandle page;
        if (choice < 500) {
          page = cache->Lookup(name);
          hit_count += page ? 1 : 0;
        } else if (choice < 800) {
          page = cache->Insert(name, NewPage(key, random() % 200), {.file_name = file});
        } else if (choice < 920) {
          page = ValueOf(
              cache->GetOrLoad(name, [&] { return NewPage(key, 50); }, {}, {.file_name = file}));
        } else if (choice < 996) {
          cache->Erase(name);
        } else if (choice < 998) {
          cache->Invalidate(file);
        } else {
          cache->SetCapacity(random() % 4 == 0 ? 5000 : 1'000'000);
        }
        if (!page) continue;
        if (step % 16 == 0) std::this_thread::yield();
        ASSERT_EQ(page.object<Value>()->key, key);
        ASSERT_EQ(destructions[page.object<Value>()->serial], 0);
        if (step % 50 != 0) continue;
        const std::lock_guard lock(passed_on_mutex);
        std::swap(page, passed_on[random() % passed_on.size()]);
      }
    });
  }
  EXPECT_GT(hit_count, 10'000);
}

TEST_F(PageStress, ManyThreadsReplaceEraseResizeAndEnd) {
  Open(1'000'000);
  RunManyThreads();
}

TEST_F(PageStress, WorksWhereMembarrierIsForbiddenBeforeOrAfterItOpens) {
  for (const bool before : {true, false}) {
    RunInChild([&] {
      if (!before) Open(1'000'000);
      ForbidSystemCall(SYS_membarrier, EPERM);
      if (before) Open(1'000'000);
      RunManyThreads();
      TearDown();
    });
  }
  Open(0);
}

TEST_F(PageStress, AThreadMayUseTheCacheWhileItEnds) {
  Open(1'000'000);
  cache->Insert("key", NewPage(1, 1));
  struct LastWords {
    ~LastWords() { *handle = cache->Lookup("key"); }
    PageCache* cache;
    PageHandle* handle;
  };
  std::vector<PageHandle> handles(8);
  RunThreads(handles.size(), [&](size_t thread) {
    thread_local const LastWords last_words{cache.get(),
                                            &handles[thread]};  // outlasts the thread's index
    EXPECT_TRUE(cache->Lookup("key"));
  });
  cache->Clear();
  for (const PageHandle& handle : handles) EXPECT_EQ(handle.object<Value>()->key, 1);
  EXPECT_EQ(destructions[0], 0);
  EXPECT_EQ(cache->stats().hit_count, 16);
}

TEST_F(PageStress, APageThatStaysIsNeverMissedWhileTheTableGrowsAndShrinks) {
  Open(100'000'000);
  for (uint64_t key = 0; key < 100; ++key) cache->Insert(std::to_string(key), NewPage(key, 1));
  std::atomic<bool> done = false;
  std::atomic<uint64_t> lookup_count = 0;
  RunThreads(4, [&](size_t thread) {
    for (int round = 0; thread == 0 && round < 20; ++round) {
      for (uint64_t key = 100; key < 3000; ++key) {
        cache->Insert(std::to_string(key), NewPage(key, 1), {.file_name = "passing"});
        cache->Insert(std::to_string(key % 100), NewPage(key % 100, 1));
      }
      cache->Invalidate("passing");
    }
    if (thread == 0) done = true;
    for (uint64_t i = 0; !done; ++i, ++lookup_count)
      EXPECT_TRUE(cache->Lookup(std::to_string(i % 100)));
  });
  EXPECT_EQ(cache->stats().hit_count, lookup_count);
}

}  // namespace
}  // namespace datacache::test
