// Under RLIMIT_AS.
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

class AddressSpace : public CacheFixture {
 protected:
  void SetUp() override {
    if (kIsSanitized) GTEST_SKIP() << "the sanitizers need far more address space";
  }

  static void AllowOnly(uint64_t more_bytes) {
    uint64_t page_count = 0;
    std::ifstream("/proc/self/statm") >> page_count;
    const rlimit limit{page_count * static_cast<uint64_t>(getpagesize()) + more_bytes,
                       RLIM_INFINITY};
    ASSERT_EQ(setrlimit(RLIMIT_AS, &limit), 0);
  }
};

TEST_F(AddressSpace, AReadThatGetsNoBufferIsAMissAndLeavesTheBlock) {
  RunInChild([&] {
    Open();
    const BlockKey key{RemoteFile(1, kBlock).id, 0};
    Bytes bytes(kBlock);
    ASSERT_OK(blocks().Write(key, bytes));
    AllowOnly(KiB(512));
    EXPECT_TRUE(HasCode(blocks().Read(key, 0, bytes), StatusCode::kNotFound));
    AllowOnly(MiB(64));
    EXPECT_OK(blocks().Read(key, 0, bytes));
  });
}

TEST_F(AddressSpace, PagesTakeLittleMoreOfItThanTheirSize) {
  RunInChild([&] {
    // Otherwise a thread of the cache may reserve an arena of 64 MiB after the limit is set.
    mallopt(M_ARENA_MAX, 1);
    Open();
    AllowOnly(MiB(600));
    std::vector<Page> pages;
    for (int i = 0; i < 480; ++i) pages.push_back(ValueOf(cache->page_cache().Allocate(MiB(1))));
    EXPECT_EQ(pages.size(), 480);
  });
}

}  // namespace
}  // namespace datacache::test
