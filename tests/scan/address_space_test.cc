// The scan path under RLIMIT_AS. tests/allocation fails its smaller allocations one by one.
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

using ScanAddressSpace = CacheFixture;

TEST_F(ScanAddressSpace, AMissThatGetsNoFetchBufferGoesToTheSource) {
  if (kIsSanitized) GTEST_SKIP() << "the sanitizers need far more address space";
  RunInChild([&] {
    Open();
    const RemoteFile remote(1, MiB(4));
    Bytes out(remote.id.size_bytes);
    CachedFile file = cache->OpenFile(remote.id, std::make_shared<PatternSource>(remote.seed));
    LimitAddressSpace(MiB(3));
    EXPECT_OK(file.ReadAt(0, out));
    LimitAddressSpace(MiB(256));
    EXPECT_TRUE(IsPattern(remote.seed, 0, out));
    EXPECT_EQ(file.counters().no_room_bytes, MiB(4));
    EXPECT_EQ(Read(remote), MiB(4));
    EXPECT_EQ(Read(remote), 0);
  });
}

}  // namespace
}  // namespace datacache::test
