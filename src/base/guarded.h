#pragma once

#include <atomic>
#include <mutex>
#include <thread>
#include <utility>

#include "base/spin.h"

namespace datacache::internal {

// An object that can be reached only with its mutex held. `Lock()->Call()` holds it to the end of
// the whole statement, so such a statement should do nothing else.
template <typename T>
class Guarded {
 public:
  class Locked {
   public:
    T* operator->() const { return object_; }
    T& operator*() const { return *object_; }

   private:
    friend class Guarded;
    Locked(std::mutex& held, T& object) : lock_(held, std::adopt_lock), object_(&object) {}

    std::lock_guard<std::mutex> lock_;
    T* object_;
  };

  template <typename... Args>
  explicit Guarded(Args&&... args) : object_(std::forward<Args>(args)...) {}

  Locked Lock() const {
    if (!mutex_.try_lock()) {
      ++waiter_count_;
      LockAfterSpinning(mutex_);
      --waiter_count_;
    }
    return Locked(mutex_, object_);
  }

  // For each step of a long task. A thread that unlocks and locks again at once would otherwise win
  // every time, before a sleeping waiter is even awake.
  Locked LockAfterOthers() const {
    for (int i = 0; i < kMaxYields && waiter_count_ > 0; ++i) std::this_thread::yield();
    return Lock();
  }

 private:
  static constexpr int kMaxYields = 256;

  mutable std::mutex mutex_;
  mutable std::atomic<int> waiter_count_ = 0;
  mutable T object_;
};

}  // namespace datacache::internal
