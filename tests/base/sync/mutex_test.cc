#include "base/sync/mutex.h"

#include <gtest/gtest.h>

#include <optional>

#include "base/sync/wait.h"
#include "support/concurrency.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

using internal::Mutex;
using internal::MutexLock;

bool IsFreeForAnotherThread(Mutex& mutex) {
  bool is_free = false;
  std::thread([&] {
    if (!mutex.TryLock()) return;
    is_free = true;
    mutex.Unlock();
  }).join();
  return is_free;
}

TEST(Mutex, ALockHoldsItExceptBetweenUnlockAndLock) {
  Mutex mutex;
  {
    MutexLock lock(mutex);
    EXPECT_FALSE(IsFreeForAnotherThread(mutex));
    lock.unlock();
    EXPECT_TRUE(IsFreeForAnotherThread(mutex));
    lock.lock();
    EXPECT_FALSE(IsFreeForAnotherThread(mutex));
  }
  EXPECT_TRUE(IsFreeForAnotherThread(mutex));
}

TEST(Mutex, ALockThatWasReleasedEarlyDoesNotReleaseTheNextHolder) {
  Mutex mutex;
  std::optional<MutexLock> next;
  {
    MutexLock lock(mutex);
    lock.unlock();
    next.emplace(mutex);
  }
  EXPECT_FALSE(IsFreeForAnotherThread(mutex));
}

TEST(Mutex, ContendingThreadsLoseNoUpdate) {
  Mutex mutex;
  int count = 0;
  const auto add_slowly = [&] {
    const int before = count;
    std::this_thread::yield();
    count = before + 1;
  };
  RunThreads(4, [&](size_t) {
    for (int i = 0; i < 10; ++i) {
      {
        const MutexLock lock(mutex);
        add_slowly();
      }
      const MutexLock lock(mutex, internal::kAfterWaiters);
      add_slowly();
    }
  });
  EXPECT_EQ(count, 80);
}

TEST(WaitUntil, ItEndsWithTheConditionOrWithTheReasonOfItsContext) {
  Mutex mutex;
  internal::CondVar changed;
  bool done = false;
  const auto is_done = [&] { return done; };
  std::stop_source source;
  // Each thread needs the mutex, so it acts only once the wait has begun.
  std::jthread canceller;
  std::jthread finisher;
  MutexLock lock(mutex);

  const CallContext expired{.deadline = std::chrono::steady_clock::now()};
  EXPECT_TRUE(HasCode(WaitUntil(changed, lock, expired, is_done), StatusCode::kDeadlineExceeded));
  canceller = std::jthread([&] {
    const MutexLock own(mutex);
    source.request_stop();
  });
  EXPECT_TRUE(
      HasCode(WaitUntil(changed, lock, {source.get_token()}, is_done), StatusCode::kCancelled));
  finisher = std::jthread([&] {
    const MutexLock own(mutex);
    done = true;
    changed.notify_all();
  });
  EXPECT_OK(WaitUntil(changed, lock, {}, is_done));
  EXPECT_OK(WaitUntil(changed, lock, expired, is_done)) << "a met condition comes first";
}

}  // namespace
}  // namespace datacache::test
