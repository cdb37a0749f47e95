#include "base/os/threads.h"

#include <gtest/gtest.h>

#include <stdexcept>

#include "support/concurrency.h"

namespace datacache::test {
namespace {

TEST(ThreadPool, ItsQueueIsBoundedAndStopRunsWhatIsQueued) {
  Event running;
  Event released;
  std::string order;
  internal::ThreadPool pool("test", 1, 2);
  EXPECT_TRUE(pool.Submit([&] {
    running.Set();
    released.Wait();
    throw std::domain_error("counted");
  }));
  running.Wait();
  for (const char name : {'a', 'b', 'c'})
    EXPECT_EQ(pool.Submit([&, name] { order += name; }), name != 'c');
  released.Set();
  pool.Stop();
  EXPECT_EQ(order, "ab");
  EXPECT_EQ(pool.exception_count(), 1);
  EXPECT_FALSE(pool.Submit([] {}));
}

}  // namespace
}  // namespace datacache::test
