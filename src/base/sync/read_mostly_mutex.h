// A reader-writer lock whose readers write no cache line in common. Each reader marks a stripe of
// its own, and a writer waits until no stripe is marked. That makes writing dearer than with a
// Mutex, by one load for each stripe.
//
// A reader marks its stripe and then looks for a writer. A writer announces itself and then looks
// at the stripes. All four steps are sequentially consistent, so at least one sees the other.
//
// Readers must be brief, and must not take this lock again: a writer spins while it waits for them.
#pragma once

#include <atomic>
#include <cstddef>

#include "base/sync/mutex.h"
#include "base/sync/striped.h"

namespace datacache::internal {

class ABSL_LOCKABLE ReadMostlyMutex {
 private:
  friend class ReaderLock;
  friend class WriterLock;

  size_t LockShared() {
    const size_t own = is_marked_.OwnIndex();
    if (!is_marked_[own].exchange(true)) {
      if (!has_writer_) return own;
      UnlockShared(own);
    }
    return LockSharedSlowly(own);
  }
  size_t LockSharedSlowly(size_t stripe);
  // It releases, so that the writer who sees the stripe clear also sees what the reader did.
  void UnlockShared(size_t stripe) { is_marked_[stripe].store(false, std::memory_order_release); }
  void ExcludeReaders();

  const Striped<std::atomic<bool>> is_marked_;
  std::atomic<bool> has_writer_ = false;
  Mutex mutex_;  // writers hold it, and readers wait on it for a writer
};

class ABSL_SCOPED_LOCKABLE ReaderLock {
 public:
  explicit ReaderLock(ReadMostlyMutex& mutex) ABSL_SHARED_LOCK_FUNCTION(mutex)
      : mutex_(mutex), stripe_(mutex.LockShared()) {}
  ~ReaderLock() ABSL_UNLOCK_FUNCTION() { mutex_.UnlockShared(stripe_); }
  ReaderLock(const ReaderLock&) = delete;
  ReaderLock& operator=(const ReaderLock&) = delete;

  // No other reader has this stripe meanwhile, so the lock also guards data that is kept by stripe.
  size_t stripe() const { return stripe_; }

 private:
  ReadMostlyMutex& mutex_;
  const size_t stripe_;
};

class ABSL_SCOPED_LOCKABLE WriterLock {
 public:
  explicit WriterLock(ReadMostlyMutex& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex)
      : mutex_(mutex), lock_(mutex.mutex_) {
    mutex.ExcludeReaders();
  }
  WriterLock(ReadMostlyMutex& mutex, AfterWaiters) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex)
      : mutex_(mutex), lock_(mutex.mutex_, kAfterWaiters) {
    mutex.ExcludeReaders();
  }
  // It releases, so that the reader who sees no writer also sees what the writer did.
  ~WriterLock() ABSL_UNLOCK_FUNCTION() {
    mutex_.has_writer_.store(false, std::memory_order_release);
  }
  WriterLock(const WriterLock&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;

 private:
  ReadMostlyMutex& mutex_;
  const MutexLock lock_;
};

}  // namespace datacache::internal
