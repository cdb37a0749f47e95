#include "page/page_loader.h"

#include <gtest/gtest.h>

#include "page/page_store.h"
#include "support/bytes.h"
#include "support/concurrency.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

// A PageLoader on a real store, with a hook that runs once, when a load has just found its page.
class PageLoaderTest : public testing::Test {
 protected:
  PageHandle Find(std::string_view key) {
    PageHandle page = store.Lookup(internal::KeySpace::kHost, key);
    if (page && after_find) std::exchange(after_find, {})();
    return page;
  }

  // The cached page has 1 byte, and a loaded page has 2. `in_load` runs as a part of the load.
  size_t SizeOfAnswer(const PageOptions& options, const std::function<void()>& in_load = [] {}) {
    const auto load = [&] {
      in_load();
      return Page::Allocate(store.heap(), 2);
    };
    const Result<PageHandle> page = loader.Run("key", load, {}, options);
    EXPECT_OK(page);
    return page.ok() ? page->bytes().size() : 0;
  }

  void CachePageOfTheFile() {
    store.Insert(internal::KeySpace::kHost, "key", Bytes(1), {.file_name = "file"});
  }

  void InvalidateTheFile() { store.Invalidate(internal::Invalidation::File("file")); }

  // What a caller gets who joins a load that found a page of the file "file", after `meanwhile`.
  size_t SizeForAWaiterAfter(const std::function<void()>& meanwhile) {
    CachePageOfTheFile();
    size_t size = 0;
    Event first_was_answered;  // or the first caller might get the waiter's newer page
    std::jthread waiter;
    after_find = [&] {
      meanwhile();
      waiter = std::jthread([&] { size = SizeOfAnswer({}, [&] { first_was_answered.Wait(); }); });
      EXPECT_TRUE(Eventually([&] { return loader.waiter_count() == 1; }));
    };
    EXPECT_EQ(SizeOfAnswer({}), 1);
    first_was_answered.Set();
    waiter.join();
    return size;
  }

  internal::PageStore store{{}, 100'000};
  std::function<void()> after_find;
  internal::PageLoader loader{
      {[this](std::string_view key) { return Find(key); },
       [this](std::string_view key, Page page, const PageOptions& options, uint64_t loaded_at) {
         return store.Insert(key, std::move(page), options, loaded_at);
       }},
      store.invalidations(),
      store.index().reclaimer()};
};

// Neither caller names the file, so only the fact that the page was found shows it to be stale.
TEST_F(PageLoaderTest, AFoundPageDoesNotAnswerACallerWhoCameAfterItsInvalidation) {
  EXPECT_EQ(SizeForAWaiterAfter([&] { InvalidateTheFile(); }), 2);
}

TEST_F(PageLoaderTest, AFoundPageThatIsStillCachedIsNotLoadedAgain) {
  EXPECT_EQ(SizeForAWaiterAfter([] {}), 1);
  EXPECT_EQ(SizeForAWaiterAfter([&] { store.Invalidate(internal::Invalidation::File("other")); }),
            1);
}

TEST_F(PageLoaderTest, AFoundPageThatIsInvalidatedMeanwhileIsNoLackOfSpace) {
  CachePageOfTheFile();
  after_find = [&] { InvalidateTheFile(); };
  EXPECT_EQ(SizeOfAnswer({.when_full = WhenFull::kFail}), 1);
}

TEST_F(PageLoaderTest, AnInvalidationOfAnotherCallersFileIsNoLackOfSpace) {
  size_t size = 0;
  std::jthread waiter;
  const auto join_and_invalidate = [&] {
    waiter = std::jthread([&] { size = SizeOfAnswer({.when_full = WhenFull::kFail}); });
    EXPECT_TRUE(Eventually([&] { return loader.waiter_count() == 1; }));
    InvalidateTheFile();
  };
  EXPECT_EQ(SizeOfAnswer({.file_name = "file"}, join_and_invalidate), 2);
  waiter.join();
  EXPECT_EQ(size, 2);
}

}  // namespace
}  // namespace datacache::test
