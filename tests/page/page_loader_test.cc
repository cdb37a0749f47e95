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

  // The cached page has 1 byte, and a loaded page has 2.
  size_t SizeOfAnswer() {
    const auto load = [&] { return Page::Allocate(store.heap(), 2); };
    return ValueOf(loader.Run("key", load, {}, {})).bytes().size();
  }

  // What a caller gets who joins a load that found a page of the file "file", after `meanwhile`.
  size_t SizeForAWaiterAfter(const std::function<void()>& meanwhile) {
    store.Insert(internal::KeySpace::kHost, "key", Bytes(1), {.file_name = "file"});
    size_t size = 0;
    std::jthread waiter;
    after_find = [&] {
      meanwhile();
      waiter = std::jthread([&] { size = SizeOfAnswer(); });
      EXPECT_TRUE(Eventually([&] { return loader.waiter_count() == 1; }));
    };
    EXPECT_EQ(SizeOfAnswer(), 1);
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
  EXPECT_EQ(SizeForAWaiterAfter([&] { store.Invalidate(internal::Invalidation::File("file")); }),
            2);
}

TEST_F(PageLoaderTest, AFoundPageThatIsStillCachedIsNotLoadedAgain) {
  EXPECT_EQ(SizeForAWaiterAfter([] {}), 1);
  EXPECT_EQ(SizeForAWaiterAfter([&] { store.Invalidate(internal::Invalidation::File("other")); }),
            1);
}

}  // namespace
}  // namespace datacache::test
