#include "base/sync/read_mostly_mutex.h"

#include <gtest/gtest.h>

#include <latch>

#include "base/sync/shared_counters.h"
#include "support/concurrency.h"

namespace datacache::internal {
namespace {

TEST(ReadMostlyMutex, ReadersHoldItTogetherAndOnStripesOfTheirOwn) {
  ReadMostlyMutex mutex;
  const ReaderLock first(mutex);
  test::RunThreads(1, [&](size_t) {
    const ReaderLock second(mutex);
    EXPECT_NE(second.stripe(), first.stripe());
  });
}

// There are more threads than stripes, so some share one.
TEST(ReadMostlyMutex, NoReaderSeesAWriterAtWork) {
  ReadMostlyMutex mutex;
  uint64_t begun_count = 0;
  uint64_t ended_count = 0;
  const size_t thread_count = StripeCount() + 4;
  std::latch start(static_cast<ptrdiff_t>(thread_count));
  test::RunThreads(thread_count, [&](size_t) {
    start.arrive_and_wait();
    for (int i = 0; i < 20; ++i) {
      if (i % 10 == 0) {
        const WriterLock lock(mutex);
        ++begun_count;
        std::this_thread::yield();
        ++ended_count;
      } else {
        const ReaderLock lock(mutex);
        const uint64_t seen_count = ended_count;
        std::this_thread::yield();
        EXPECT_EQ(begun_count, seen_count);
      }
    }
  });
  EXPECT_EQ(ended_count, 2 * thread_count);
}

TEST(StripedCounters, LoseNothingWhenThreadsShareStripes) {
  StripedCounters<uint64_t> sum;
  const size_t thread_count = 2 * StripeCount();
  std::latch all_have_stripes(static_cast<ptrdiff_t>(thread_count));
  test::RunThreads(thread_count, [&](size_t) {
    sum.Add(1);
    all_have_stripes.arrive_and_wait();
    for (int i = 0; i < 999; ++i) sum.Add(1);
  });
  EXPECT_EQ(sum.Get(), 1000 * thread_count);
}

}  // namespace
}  // namespace datacache::internal
