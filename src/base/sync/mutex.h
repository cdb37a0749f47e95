// The project's one mutex. Clang checks its annotations (-Wthread-safety): mark each field that a
// mutex protects with ABSL_GUARDED_BY, and each function that needs it held with
// ABSL_EXCLUSIVE_LOCKS_REQUIRED. docs/internals.md has the order in which the locks are taken.
//
// It wraps std::mutex because Debian's abseil is not built for ThreadSanitizer, which then reports
// false races under absl::Mutex. It is all in this header, so the adapters can use it too.
#pragma once

#include <absl/base/thread_annotations.h>

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace datacache::internal {

// For the body of a loop that spins.
inline void PauseProcessor() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ __volatile__("isb");
#endif
}

// Prefer to take it with a MutexLock. A thread that finds it held spins briefly before it sleeps,
// because most of our locks are held for less time than a sleep costs.
class ABSL_LOCKABLE Mutex {
 public:
  void Lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() {
    if (!mutex_.try_lock()) LockContended();
  }
  void Unlock() ABSL_UNLOCK_FUNCTION() { mutex_.unlock(); }
  bool TryLock() ABSL_EXCLUSIVE_TRYLOCK_FUNCTION(true) { return mutex_.try_lock(); }

  bool has_waiters() const { return waiter_count_ > 0; }

  // Like Lock, but first gives the threads that spin for this mutex a moment to take it.
  void LockAfterSpinners() ABSL_EXCLUSIVE_LOCK_FUNCTION() {
    for (int i = 0; i < 64 && has_waiters(); ++i) PauseProcessor();
    Lock();
  }

 private:
  friend class MutexLock;
  static constexpr int kMaxSpins = 512;
  static constexpr int kMaxYields = 256;

  [[gnu::noinline]] void LockContended() {
    ++waiter_count_;
    bool locked = false;
    for (int spins = 0; spins < kMaxSpins && !locked; ++spins) {
      for (int i = 0; i < 8; ++i) PauseProcessor();
      locked = mutex_.try_lock();
    }
    if (!locked) mutex_.lock();
    --waiter_count_;
  }

  void YieldToWaiters() const {
    for (int i = 0; i < kMaxYields && waiter_count_ > 0; ++i) std::this_thread::yield();
  }

  std::mutex mutex_;
  std::atomic<int> waiter_count_ = 0;
};

// Lets the threads that already wait go first. Use it for each step of a long task: a thread that
// unlocks and at once locks again would otherwise always win, before a sleeping waiter is awake.
struct AfterWaiters {};
inline constexpr AfterWaiters kAfterWaiters;

// Takes over a mutex after TryLock has succeeded.
struct AlreadyLocked {};
inline constexpr AlreadyLocked kAlreadyLocked;

// Holds a Mutex until the end of the scope.
class ABSL_SCOPED_LOCKABLE MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : mutex_(mutex) {
    mutex.Lock();
  }
  MutexLock(Mutex& mutex, AfterWaiters) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : mutex_(mutex) {
    mutex.YieldToWaiters();
    mutex.Lock();
  }
  MutexLock(Mutex& mutex, AlreadyLocked) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) : mutex_(mutex) {}
  ~MutexLock() ABSL_UNLOCK_FUNCTION() {
    if (held_) mutex_.Unlock();
  }
  MutexLock(const MutexLock&) = delete;
  MutexLock& operator=(const MutexLock&) = delete;

  // These have the standard's names so that a CondVar can wait with this lock.
  void unlock() ABSL_UNLOCK_FUNCTION() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    held_ = false;
    mutex_.Unlock();
  }
  void lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    mutex_.Lock();
    held_ = true;
  }

 private:
  Mutex& mutex_;
  bool held_ = true;
};

// Clang analyses a lambda on its own, so write a predicate that reads guarded fields as
// `[&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { ... }`.
using CondVar = std::condition_variable_any;

}  // namespace datacache::internal
