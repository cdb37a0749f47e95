#include "datacache/page_cache.h"

#include <atomic>
#include <stdexcept>

#include "base/access.h"
#include "page/page_store.h"
#include "support/bytes.h"
#include "support/concurrency.h"
#include "support/status_matchers.h"
#include "support/traces.h"

namespace datacache::test {
namespace {

constexpr size_t kPage = 10'000;

// Counts its destructions.
struct Counted {
  explicit Counted(std::atomic<int>& destruction_count) : count(destruction_count) {}
  ~Counted() { ++count; }
  std::atomic<int>& count;
};

class PageCacheTest : public testing::Test {
 protected:
  PageCacheTest() { OpenWithRoomFor(10); }
  ~PageCacheTest() override {
    cache.reset();
    EXPECT_EQ(tracked_bytes, 0);
  }

  void OpenWithRoomFor(size_t page_count) {
    cache = ValueOf(
        PageCache::Open({.capacity_bytes = page_count * (kPage + 100) + 1000,
                         .memory_tracker = [this](int64_t delta) { tracked_bytes += delta; }}));
  }

  PageHandle Put(int key, const PageOptions& options = {}) {
    return cache->Insert(std::to_string(key), Pattern(static_cast<uint64_t>(key), 0, kPage),
                         options);
  }
  void PutAll(int first, int last, const PageOptions& options = {}) {
    for (int key = first; key <= last; ++key) Put(key, options);
  }
  PageHandle Get(int key) { return cache->Lookup(std::to_string(key)); }
  int CountOf(int first, int last) {
    int count = 0;
    for (int key = first; key <= last; ++key) count += Get(key) ? 1 : 0;
    return count;
  }
  Result<Page> LoadByte(int value) const {
    Page page = ValueOf(cache->Allocate(1));
    page.bytes()[0] = static_cast<std::byte>(value);
    return page;
  }
  void AwaitWaiters(size_t count) const {
    const internal::PageLoader& loader = internal::Access::ImplOf(*cache)->loader();
    EXPECT_TRUE(Eventually([&] { return loader.waiter_count() == count; }));
  }

  std::atomic<int64_t> tracked_bytes = 0;
  std::unique_ptr<PageCache> cache;
};

TEST_F(PageCacheTest, ABatchOfSmallVictimsStopsBeforeALargePage) {
  OpenWithRoomFor(400);
  const Bytes small(16);
  for (int key = 0; key < 12; ++key) cache->Insert("small " + std::to_string(key), small);
  cache->Insert("large", Bytes(100 * kPage));
  PutAll(0, 200);
  cache->SetCapacity(cache->stats().used_bytes);
  cache->Insert("one more", small);
  EXPECT_EQ(cache->stats().evicted_count, 12);
  EXPECT_TRUE(cache->Lookup("large"));
}

TEST_F(PageCacheTest, KeysAreAnyBytesComparedInFull) {
  OpenWithRoomFor(100);
  std::vector<std::string> keys = {"", std::string(1, '\0'), std::string(2, '\0'),
                                   std::string(100'000, 'k')};
  for (const size_t size : {15U, 16U, 17U, 32U, 33U}) {
    for (size_t at = 0; at < size; ++at) keys.emplace_back(size, 'a')[at] = 'b';
  }
  for (size_t i = 0; i < keys.size(); ++i) cache->Insert(keys[i], Pattern(i, 0, i));
  for (size_t i = 0; i < keys.size(); ++i) {
    const PageHandle page = cache->Lookup(keys[i]);
    ASSERT_TRUE(page);
    EXPECT_EQ(page.bytes().size(), i);
    EXPECT_TRUE(IsPattern(i, 0, page.bytes()));
    EXPECT_EQ(reinterpret_cast<uintptr_t>(page.bytes().data()) % 16, 0);
  }
  EXPECT_FALSE(cache->Lookup(std::string(16, 'a')));
}

TEST_F(PageCacheTest, APageKeyCoversTheWholeVersionAndTheOffset) {
  const FileId id{"ab", 10, 1, "c"};
  const PageKey key(id, 5);
  cache->Insert(key, Bytes(1));
  EXPECT_TRUE(cache->Lookup(PageKey(id, 0).WithOffset(5)));
  EXPECT_FALSE(cache->Lookup(key.WithOffset(6)));
  for (const FileId& other :
       {FileId{"a", 10, 1, "bc"}, {"ab", 11, 1, "c"}, {"ab", 10, 2, "c"}, {"ab", 10, 1, "d"}}) {
    EXPECT_FALSE(cache->Lookup(PageKey(other, 5)));
  }
}

TEST_F(PageCacheTest, AFileWithNoVersionHitsOnlyThroughTheSameKey) {
  FileId id{"a", 10};
  const PageKey key(id, 5);
  cache->Insert(key, Bytes(1));
  EXPECT_TRUE(cache->Lookup(key.WithOffset(5)));
  EXPECT_FALSE(cache->Lookup(PageKey(id, 5)));
  id.immutable = true;
  cache->Insert(PageKey(id, 5), Bytes(1));
  EXPECT_TRUE(cache->Lookup(PageKey(id, 5)));
}

TEST_F(PageCacheTest, APageThatHoldsNothingIsRefused) {
  Put(1);
  EXPECT_FALSE(cache->Insert("1", Page::Object(std::unique_ptr<int>(), 10)).cached());
  EXPECT_FALSE(Get(1));
  EXPECT_TRUE(cache->Insert("1", ValueOf(cache->Allocate(0))).cached());
}

TEST_F(PageCacheTest, AnEmptyPartitionStandsForAllOfThem) {
  Put(1, {.table = "t", .partition = "p"});
  Put(2, {.table = "t"});
  Put(3, {.table = "u", .partition = "p"});
  cache->InvalidatePartition("t", "");
  EXPECT_EQ(CountOf(1, 2), 0);
  EXPECT_TRUE(Get(3));
}

TEST_F(PageCacheTest, EvictsTheLeastRecentlyUsed) {
  PutAll(0, 9);
  Get(0);
  PutAll(10, 11);
  EXPECT_EQ(CountOf(1, 2), 0);
  EXPECT_EQ(CountOf(0, 11), 10);
  const PageCacheStats stats = cache->stats();
  EXPECT_EQ(stats.insert_count, 12);
  EXPECT_EQ(stats.evicted_count, 2);
  EXPECT_EQ(stats.hit_count, 11);
  EXPECT_EQ(stats.miss_count, 4);
  EXPECT_EQ(tracked_bytes, stats.used_bytes);
}

TEST_F(PageCacheTest, RecencyAdvancesWithHitsAloneToo) {
  PutAll(0, 9);
  CountOf(0, 9);
  for (int i = 0; i < 20'000; ++i) CountOf(0, 4);
  cache->Shrink(5 * kPage);
  EXPECT_EQ(CountOf(0, 4), 5);
}

TEST_F(PageCacheTest, HighPriorityPagesOutliveOthersUpToTheirShare) {
  PutAll(0, 7, {.priority = PagePriority::kHigh});
  PutAll(100, 200);
  EXPECT_EQ(CountOf(0, 2), 0);
  EXPECT_EQ(CountOf(3, 7), 5);
  PutAll(10, 30, {.priority = PagePriority::kHigh});
  EXPECT_EQ(CountOf(21, 30), 10) << "they may take everything that nothing else uses";
}

TEST_F(PageCacheTest, AHostsBufferIsPublishedWithoutACopy) {
  struct Allocator : std::pmr::memory_resource {
    void* do_allocate(size_t size, size_t alignment) override {
      held += size + alignment;
      return std::pmr::new_delete_resource()->allocate(size, alignment);
    }
    void do_deallocate(void* data, size_t size, size_t alignment) override {
      held -= size + alignment;
      std::pmr::new_delete_resource()->deallocate(data, size, alignment);
    }
    bool do_is_equal(const memory_resource& other) const noexcept override {
      return this == &other;
    }
    size_t held = 0;
  } allocator;
  Page page = ValueOf(Page::Allocate(allocator, kPage, 4096));
  const std::byte* const data = page.bytes().data();
  EXPECT_EQ(reinterpret_cast<uintptr_t>(data) % 4096, 0);
  cache->Insert("key", std::move(page));
  EXPECT_EQ(cache->Lookup("key").bytes().data(), data);
  EXPECT_EQ(allocator.held, kPage + 4096);
  cache->Clear();
  EXPECT_OK(Page::Allocate(allocator, 5, 8));  // and never inserted
  EXPECT_EQ(allocator.held, 0);
  EXPECT_TRUE(HasCode(cache->Allocate(1, 3), StatusCode::kInvalidArgument, "power of two"));
  EXPECT_TRUE(HasCode(cache->Allocate(SIZE_MAX), StatusCode::kNoSpace));
}

TEST_F(PageCacheTest, AnObjectHasACheckedTypeAndItsCharge) {
  cache->Insert("footer", Page::Object(std::make_unique<std::string>("parsed"), 50'000));
  const PageHandle page = cache->Lookup("footer");
  EXPECT_EQ(*page.object<std::string>(), "parsed");
  EXPECT_EQ(page.object<int>(), nullptr);
  EXPECT_TRUE(page.bytes().empty());
  EXPECT_EQ(Put(1).object<std::string>(), nullptr);
  EXPECT_NEAR(static_cast<double>(cache->stats().used_bytes), 50'000 + kPage, 256);
  EXPECT_FALSE(cache->Insert("huge", Page::Object(std::make_unique<int>(), SIZE_MAX)).cached());
}

TEST_F(PageCacheTest, AHandleOutlastsWhateverDropsItsPage) {
  const std::function<void()> ways[] = {
      [&] { cache->Erase("key"); }, [&] { cache->Insert("key", Bytes(1)); },
      [&] { cache->Clear(); }, [&] { cache->Invalidate("file"); }, [&] { cache->SetCapacity(0); }};
  for (const auto& drop : ways) {
    std::atomic<int> destroyed = 0;
    cache->Insert("key", Page::Object(std::make_unique<Counted>(destroyed), 1000),
                  {.file_name = "file"});
    std::vector<PageHandle> handles(40);  // more than there are hazard slots
    for (PageHandle& handle : handles) handle = cache->Lookup("key");
    drop();
    EXPECT_GE(cache->stats().detached_bytes, 1000);
    for (PageHandle& handle : handles) {
      ASSERT_EQ(destroyed, 0);
      EXPECT_EQ(&handle.object<Counted>()->count, &destroyed);
      EXPECT_FALSE(handle.cached());
      std::thread([moved = std::move(handle)] {}).join();
    }
    EXPECT_EQ(destroyed, 1);
    EXPECT_EQ(cache->stats().detached_bytes, 0);
  }
}

TEST_F(PageCacheTest, WhenPinsLeaveNoRoomThePageComesBackUncached) {
  std::vector<PageHandle> pinned;
  for (int key = 0; key < 10; ++key) {
    Put(key);
    pinned.push_back(Get(key));
  }
  const PageHandle refused = Put(10);
  EXPECT_TRUE(IsPattern(10, 0, refused.bytes()));
  EXPECT_FALSE(refused.cached());
  EXPECT_FALSE(Put(11, {.when_full = WhenFull::kFail}));
  EXPECT_TRUE(HasCode(cache->GetOrLoad("k", [&] { return cache->Allocate(kPage); }, {},
                                       {.when_full = WhenFull::kFail}),
                      StatusCode::kNoSpace));
  EXPECT_EQ(cache->stats().refused_count, 3);
  EXPECT_EQ(cache->Shrink(1), 0);

  pinned.resize(8);
  EXPECT_FALSE(cache->Insert("large", Bytes(3 * kPage)).cached());
  EXPECT_EQ(CountOf(0, 9), 10) << "nothing was evicted in vain";
  EXPECT_TRUE(cache->Insert("large", Bytes(2 * kPage)).cached());
  EXPECT_EQ(CountOf(0, 7), 8);
}

TEST_F(PageCacheTest, InsertsDoNotKeepWalkingThePinnedPages) {
  OpenWithRoomFor(500);
  std::vector<PageHandle> pinned;
  for (int key = 0; pinned.empty() || pinned.back().cached(); ++key) pinned.push_back(Put(key));
  pinned.pop_back();
  for (size_t i = 0; i < 100; ++i) {
    EXPECT_FALSE(Put(1000).cached());
    pinned[3 * i] = {};
    pinned[3 * i] = Put(static_cast<int>(600 + i));
    EXPECT_TRUE(pinned[3 * i].cached()) << "the one page that was released makes room";
  }
  EXPECT_LE(internal::Access::ImplOf(*cache)->spared_count(), pinned.size() + 100);

  cache->SetCapacity(100 * kPage);
  EXPECT_LE(cache->stats().used_bytes, 100 * kPage);
  cache->Clear();
  EXPECT_EQ(cache->stats().used_bytes, 0);
}

TEST_F(PageCacheTest, EveryPageThatWasHeldWhileOthersEvictedCanBeEvictedAfterwards) {
  RunThreads(4, [&](size_t thread) {
    std::array<PageHandle, 4> held;
    for (size_t i = 0; i < 4000; ++i) held[i % 4] = Put(static_cast<int>((i + thread) % 50));
  });
  cache->Shrink(UINT64_MAX);
  EXPECT_EQ(cache->stats().page_count, 0);
  EXPECT_EQ(cache->stats().detached_bytes, 0);
}

TEST_F(PageCacheTest, APageOfHalfTheCapacityIsCached) {
  OpenWithRoomFor(1000);
  PutAll(0, 999);
  EXPECT_TRUE(cache->Insert("half", Bytes(cache->stats().capacity_bytes / 2)).cached());
  EXPECT_NEAR(CountOf(0, 999), 500, 5);
}

TEST_F(PageCacheTest, ALargePageIsCachedAmongPagesThatEachNameAFile) {
  for (int i = 0; i < 1000; ++i)
    cache->Insert(std::to_string(i), Bytes(1), {.file_name = std::to_string(i)});
  EXPECT_TRUE(cache->Insert("large", Bytes(9 * kPage)).cached());
  EXPECT_LE(cache->stats().used_bytes, cache->stats().capacity_bytes);
}

TEST_F(PageCacheTest, TheFewPagesLeftOfManyKeepTheirOrder) {
  OpenWithRoomFor(1000);
  for (int i = 0; i < 20'000; ++i) cache->Insert(std::to_string(i), Bytes(1));
  for (int i = 0; i < 20'000; ++i) EXPECT_TRUE(i % 100 == 50 || cache->Erase(std::to_string(i)));
  const uint64_t one_page = cache->Shrink(1);
  cache->Shrink(99 * one_page);
  EXPECT_EQ(CountOf(0, 8999), 0);
  EXPECT_EQ(CountOf(11'000, 19'999), 90);
}

TEST_F(PageCacheTest, ARefusedReplacementStillRemovesTheOldPage) {
  Put(1);
  EXPECT_FALSE(cache->Insert("1", Bytes(20 * kPage)).cached());
  EXPECT_FALSE(Get(1));
}

TEST_F(PageCacheTest, TheBudgetChangesWhileRunning) {
  OpenWithRoomFor(1000);
  PutAll(0, 999);
  const uint64_t used = cache->stats().used_bytes;
  const uint64_t freed = cache->Shrink(100 * kPage + 1);
  EXPECT_GT(freed, 100 * kPage);
  EXPECT_LT(freed, 103 * kPage);
  EXPECT_EQ(cache->stats().used_bytes, used - freed);
  cache->SetCapacity(50 * kPage);
  EXPECT_EQ(CountOf(951, 999), 49);
  EXPECT_LE(cache->stats().used_bytes, 50 * kPage);
  cache->SetCapacity(0);
  EXPECT_EQ(tracked_bytes, 0);
  cache->SetCapacity(200 * kPage);
  PutAll(0, 149);
  EXPECT_EQ(CountOf(0, 149), 150);
}

TEST_F(PageCacheTest, AnInvalidationDropsThePagesThatNameIt) {
  const auto survivors = [&](const std::function<void()>& invalidate) {
    Put(0, {.file_name = "a", .table = "t", .partition = "1"});
    Put(1, {.file_name = "a"});
    Put(2, {.file_name = "ab", .table = "t", .partition = "2"});
    Put(3);
    invalidate();
    std::string left;
    for (int key = 0; key < 4; ++key) left += Get(key) ? std::to_string(key) : "";
    return left;
  };
  EXPECT_EQ(survivors([&] { cache->Invalidate("a"); }), "23");
  EXPECT_EQ(survivors([&] { cache->Invalidate(""); }), "0123");
  EXPECT_EQ(survivors([&] { cache->InvalidateTable("t"); }), "13");
  EXPECT_EQ(survivors([&] { cache->InvalidatePartition("t", "2"); }), "013");
  EXPECT_EQ(survivors([&] { cache->Clear(); }), "");
  EXPECT_EQ(cache->stats().used_bytes, 0);
}

TEST_F(PageCacheTest, ADestructorAndTheTrackerMayCallTheCache) {
  struct Reentrant {
    ~Reentrant() { cache.Erase("other"); }
    PageCache& cache;
  };
  cache.reset();
  std::atomic<PageCache*> self = nullptr;
  const auto own =
      ValueOf(PageCache::Open({.capacity_bytes = 10'000, .memory_tracker = [&](int64_t) {
                                 if (PageCache* const open = self) open->stats();
                               }}));
  self = own.get();
  own->Insert("other", Bytes(1));
  own->Insert("key", Page::Object(std::unique_ptr<Reentrant>(new Reentrant{*own}), 10));
  own->Erase("key");
  EXPECT_FALSE(own->Lookup("other"));
  self = nullptr;
}

TEST_F(PageCacheTest, ManyCallersShareOneLoadEvenOfAPageThatIsRefused) {
  for (const uint64_t capacity : {100'000U, 0U}) {
    cache->SetCapacity(capacity);
    std::atomic<int> load_count = 0;
    RunThreads(64, [&](size_t) {
      const auto load = [&] {
        if (++load_count == 1) AwaitWaiters(63);
        return LoadByte(7);
      };
      EXPECT_EQ(ValueOf(cache->GetOrLoad("key", load)).bytes()[0], std::byte{7});
    });
    EXPECT_EQ(load_count, 1);
  }
}

TEST_F(PageCacheTest, NoWaiterHangsWhenALoadFailsOrThrows) {
  std::atomic<int> load_count = 0;
  std::atomic<int> failure_count = 0;
  RunThreads(16, [&](size_t) {
    try {
      const Result<PageHandle> page = cache->GetOrLoad("key", [&]() -> Result<Page> {
        const int attempt = ++load_count;
        if (attempt == 1) AwaitWaiters(15);
        if (attempt == 1) throw std::domain_error("first");
        return attempt == 2 ? Status(StatusCode::kIoError, "second") : LoadByte(7);
      });
      failure_count += page.ok() ? 0 : 1;
    } catch (const std::domain_error&) {
      ++failure_count;
    }
  });
  EXPECT_EQ(load_count, 3);
  EXPECT_EQ(failure_count, 2);
}

TEST_F(PageCacheTest, AStaleLoadIsNotStoredAndAWaiterCanGiveUp) {
  const std::function<void()> ways[] = {[&] { cache->Invalidate("file"); },
                                        [&] { cache->Erase("key"); }, [&] { cache->Clear(); },
                                        [&] { cache->Insert("key", Bytes(20 * kPage)); }};
  for (const auto& make_stale : ways) {
    cache->Clear();
    Event loading;
    Event released;
    std::jthread slow([&] {
      const auto load = [&] {
        loading.Set();
        released.Wait();
        return LoadByte(1);
      };
      EXPECT_FALSE(ValueOf(cache->GetOrLoad("key", load, {}, {.file_name = "file"})).cached());
    });
    loading.Wait();
    const auto fresh = [&] { return LoadByte(2); };
    {
      const std::jthread impatient([&](const std::stop_token& stop) {
        EXPECT_TRUE(HasCode(cache->GetOrLoad("key", fresh, {stop}), StatusCode::kCancelled));
      });
      AwaitWaiters(1);
    }
    make_stale();
    std::jthread later([&] {
      EXPECT_EQ(ValueOf(cache->GetOrLoad("key", fresh, {}, {.file_name = "file"})).bytes()[0],
                std::byte{2});
    });
    AwaitWaiters(1);
    released.Set();
  }
}

TEST(PageCacheTraces, TheHitRatioIsWithinHalfAPointOfExactLru) {
  if (TraceDirectory().empty() || kIsSanitized)
    GTEST_SKIP() << kNoTraces << ", in a build without sanitizers";
  double worst = 0;
  for (const ReferenceRow& row : ReferenceRows("LRU")) {
    // Pages so large that the table's few bytes cannot change how many fit.
    constexpr uint64_t kCharge = uint64_t{1} << 30;
    const auto cache =
        ValueOf(PageCache::Open({.capacity_bytes = row.capacity * kCharge + kCharge / 2}));
    for (const uint32_t& number : TraceKeys(row.trace)) {
      const std::string_view key(reinterpret_cast<const char*>(&number), sizeof(number));
      if (!cache->Lookup(key)) cache->Insert(key, Page::Object(std::make_unique<int>(), kCharge));
    }
    ASSERT_LE(cache->stats().page_count, row.capacity);
    const double points =
        100 * (static_cast<double>(cache->stats().hit_count) - static_cast<double>(row.hit_count)) /
        static_cast<double>(row.request_count);
    EXPECT_NEAR(points, 0, 0.5) << row.trace << " " << row.capacity;
    worst = std::max(worst, std::abs(points));
  }
  std::printf("furthest from exact LRU: %.3f points\n", worst);
}

TEST_F(PageCacheTest, AnAlignedPageIsChargedForTheGapBeforeTheNext) {
  for (const size_t size : {size_t{64}, size_t{4096}}) {
    OpenWithRoomFor(100);
    const PageHandle first = cache->Insert("1", ValueOf(cache->Allocate(size, 4096)));
    const uint64_t before = cache->stats().used_bytes;
    const PageHandle second = cache->Insert("2", ValueOf(cache->Allocate(size, 4096)));
    EXPECT_GE(cache->stats().used_bytes - before,
              std::abs(second.bytes().data() - first.bytes().data()));
  }
}

TEST_F(PageCacheTest, ALoadIsStoredUnlessAnInvalidationNamesIt) {
  const auto is_stored_despite = [&](const std::function<void()>& invalidate) {
    cache->Clear();
    const auto load = [&] {
      invalidate();
      return LoadByte(1);
    };
    return ValueOf(cache->GetOrLoad("key", load, {}, {"file", "t", "p"})).cached();
  };
  EXPECT_FALSE(is_stored_despite([&] { cache->InvalidateTable("t"); }));
  EXPECT_FALSE(is_stored_despite([&] { cache->InvalidatePartition("t", "p"); }));
  EXPECT_TRUE(is_stored_despite([&] { cache->InvalidateTable("file"); }));
  EXPECT_TRUE(is_stored_despite([&] { cache->InvalidatePartition("t", "q"); }));
  EXPECT_TRUE(is_stored_despite([&] {
    for (int i = 0; i < 1500; ++i) {
      cache->Invalidate(std::to_string(i));
      cache->Erase(std::to_string(i));
    }
  }));
  EXPECT_FALSE(is_stored_despite([&] {
    cache->Invalidate("file");
    for (int i = 0; i < 10'000; ++i) cache->Erase(std::to_string(i));
  }));
}

TEST_F(PageCacheTest, ATableOrPartitionLeavesItsNeighboursInTheOrderOfNames) {
  const PageOptions names[] = {{"f", "s", "p"},  {"f", "t", ""},  {"f", "t", "p"}, {"g", "t", "p"},
                               {"f", "t", "pp"}, {"f", "tt", ""}, {"t", "", ""}};
  for (int key = 0; key < 7; ++key) Put(key, names[key]);
  cache->InvalidatePartition("t", "p");
  EXPECT_EQ(CountOf(2, 3), 0);
  EXPECT_EQ(CountOf(0, 6), 5);
  cache->InvalidateTable("t");
  EXPECT_EQ(CountOf(1, 4), 0);
  EXPECT_EQ(CountOf(0, 6), 3);
}

}  // namespace
}  // namespace datacache::test
